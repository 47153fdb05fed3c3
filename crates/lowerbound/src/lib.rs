#![doc = include_str!("../README.md")]

mod basis;
mod deterministic;
mod outcome;
mod randomised;

pub use deterministic::deterministic;
pub use outcome::Outcome;
pub use randomised::{RANDOM_NORM_BOUND, randomised, success_probability};
