#![doc = include_str!("../README.md")]
#![doc = concat!("```\n", include_str!("../examples/read.rs"), "```")]

mod atomic;
mod cells;
mod document;
mod error;
mod fields;
mod layout;
mod log;
mod mat;
mod named;
mod npz;
mod numbers;
mod plant;
mod read;
mod text;

pub use atomic::{AtomicFile, discard_drafts, write_atomically};
pub use document::{Node, read_document};
pub use error::{Error, Result, excerpt, suggestion};
pub use lds_core;
pub use log::{Sizes, read_log};
pub use plant::PlantFile;
pub use read::{read_noise, read_plant, read_table_pair};
pub use text::read_text;
