#![doc = include_str!("../README.md")]

mod probing;
mod set_estimator;
mod watch;

pub use probing::AdvSysId;
pub use set_estimator::{RidgeFit, SetEstimator};
pub use watch::NoiseWatch;
