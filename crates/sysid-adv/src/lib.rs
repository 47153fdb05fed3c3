#![doc = include_str!("../README.md")]
#![doc = concat!("```\n", include_str!("../examples/identify.rs"), "```")]

mod probing;
mod set_estimator;
mod watch;

pub use lds_core;
pub use probing::AdvSysId;
pub use set_estimator::{RidgeFit, SetEstimator};
pub use watch::NoiseWatch;
