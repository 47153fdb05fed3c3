#![doc = include_str!("../README.md")]
#![doc = concat!("```\n", include_str!("../examples/both_startups.rs"), "```")]

mod certified;
mod decay;
mod paper;
mod stabilised;

pub use certified::CertifiedControl;
pub use gpc::{self, Method, ModelSource, Settings};
pub use lds_core;
pub use paper::BlackBoxControl;
pub use sdp_stab::Engine;
