//! The Clarabel engine.

mod covariance;
mod lmi;
mod program;

pub(crate) use covariance::solve_sdp;
pub(crate) use lmi::solve_robust_lmi;
