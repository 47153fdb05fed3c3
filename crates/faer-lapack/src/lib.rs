#![doc = include_str!("../README.md")]
#![doc = concat!("```\n", include_str!("../examples/cholesky.rs"), "```")]
#![allow(unsafe_code, reason = "the Fortran calling convention passes raw pointers")]
#![allow(clippy::too_many_arguments, reason = "BLAS and LAPACK fix the signatures")]

mod blas;
mod cholesky;
mod eigen;
mod fortran;
mod lu;
mod svd;
mod vector;

pub use blas::{dgemm_, dsyr2k_, dsyrk_, sgemm_, ssyr2k_, ssyrk_};
pub use cholesky::{dpotrf_, dpotrs_, spotrf_, spotrs_};
pub use eigen::{dsyevr_, ssyevr_};
pub use lu::{dgesv_, sgesv_};
pub use svd::{dgesdd_, dgesvd_, sgesdd_, sgesvd_};
pub use vector::{dgemv_, dsymv_, sgemv_, ssymv_};
