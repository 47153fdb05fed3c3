#![doc = include_str!("../README.md")]
#![doc = concat!("```\n", include_str!("../examples/cholesky.rs"), "```")]
#![allow(unsafe_code, reason = "the Fortran calling convention passes raw pointers")]
#![allow(clippy::too_many_arguments, reason = "BLAS and LAPACK fix the signatures")]

mod blas;
mod cholesky;
mod eigen;
mod fortran;
mod svd;

pub use blas::{dgemm_, dsyr2k_, dsyrk_};
pub use cholesky::{dpotrf_, dpotrs_};
pub use eigen::dsyevr_;
pub use svd::{dgesdd_, dgesvd_};
