//! The parts of the control u = K(s − target) + holding + foresight + probe, and their limits.

mod audit;
mod feedback;
mod foresight;
mod holding;
mod probe;
mod restraint;

pub(super) use audit::Audit;
pub(super) use feedback::{Feedback, Outlook, outlook};
pub(super) use foresight::Foresight;
pub(super) use holding::{Aim, Holding};
pub(super) use probe::{Pressure, Probe};
pub(super) use restraint::{Moment, Restraint};
