#![doc = include_str!("../README.md")]
#![doc = concat!("```\n", include_str!("../examples/adversary.rs"), "```")]

mod basis;
mod deterministic;
mod outcome;
mod randomised;

pub use deterministic::deterministic;
pub use lds_core;
pub use outcome::Outcome;
pub use randomised::{RANDOM_NORM_BOUND, randomised, success_probability};
