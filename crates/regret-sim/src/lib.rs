#![doc = include_str!("../README.md")]
#![doc = concat!("```\n", include_str!("../examples/baselines.rs"), "```")]

pub mod baselines;
pub mod catalogue;
mod cli;
mod error;
mod experiment;
mod external;
mod load;
mod lower_bound;
mod plant;
#[doc(hidden)]
pub mod studies;
mod sweep;

pub use error::{SimError, SimResult};
pub use lds_core;
pub use plant::PlantSpec;

/// What the binary, `xtask` and the end-to-end tests share. It is not part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::cli::{main, main_with, progress_bar};
    pub use crate::experiment::{
        Contender, CostKind, Experiment, LearnerKind, ModelKind, NoiseKind, Report, RunSettings,
        Startup, rows,
    };
    pub use lds_figures::Table;
    pub use lds_files::write_atomically;
}
