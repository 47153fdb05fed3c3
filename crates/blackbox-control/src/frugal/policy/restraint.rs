//! Limits on the feedback. Most of an adaptive controller's cost is its own doing, in the first
//! rounds, when it acts in full on a fit that is still wrong.

use serde::{Deserialize, Serialize};

use crate::frugal::fit::Estimator;
use crate::frugal::flat::{inner, multiply, scale, square};

/// A control is at most this many times the largest before it.
const CONTROL_GROWTH: f64 = 4.0;
/// If the state grew as the model said it would, the limit follows by this power of that growth,
/// which counts up to 4.
const FOLLOWING: f64 = 0.7;
/// The state is as predicted if the square of the miss is below this share of its own.
const AS_PREDICTED: f64 = 0.5;
/// It is foretold if that share is below this. A model that foretells two states in a row, and whose
/// loop settles, is trusted: the state may have to grow before it can be brought down.
const FORETOLD: f64 = 1e-4;
/// A state that would pass its peak by this factor unaided is running away.
const RUNAWAY: f64 = 1.5;
/// For this many samples, no control may knowingly take the state past its peak by more than 1.3.
const YOUTH: usize = 200;
const STATE_GROWTH: f64 = 1.3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::frugal) struct Restraint {
    /// The largest ‖u‖ so far.
    peak_control: f64,
    /// The largest distance from the target before this round.
    peak_state: f64,
    /// How many states in a row have been as predicted, up to 2.
    predicted: usize,
    /// And how many have been foretold.
    foretold: usize,
    settles: bool,
}

/// The present round.
pub(in crate::frugal) struct Moment<'a> {
    pub(in crate::frugal) estimator: &'a Estimator,
    pub(in crate::frugal) state: &'a [f64],
    pub(in crate::frugal) target: &'a [f64],
    /// ‖y − target‖.
    pub(in crate::frugal) distance: f64,
}

impl Restraint {
    pub(in crate::frugal) fn peak_control(&self) -> f64 {
        self.peak_control
    }

    /// Takes the squares of the model's miss and of the distance from the target.
    pub(in crate::frugal) fn observe(&mut self, miss: f64, size: f64) {
        self.predicted = if miss < AS_PREDICTED * size { (self.predicted + 1).min(2) } else { 0 };
        self.foretold = if miss < FORETOLD * size { (self.foretold + 1).min(2) } else { 0 };
    }

    /// Takes whether the latest fit has samples to spare, and a loop that settles.
    pub(in crate::frugal) fn set_outlook(&mut self, settles: bool) {
        self.settles = settles;
    }

    pub(in crate::frugal) fn is_trusted(&self) -> bool {
        self.settles && self.foretold == 2
    }

    /// Takes the round's whole control, and its distance from the target.
    pub(in crate::frugal) fn record(&mut self, control: &[f64], distance: f64) {
        self.peak_control = self.peak_control.max(square(control).sqrt());
        self.peak_state = self.peak_state.max(distance);
    }

    /// Shortens the control as far as needed.
    pub(in crate::frugal) fn apply(&self, control: &mut [f64], now: &Moment<'_>) {
        let growth = (now.distance / self.peak_state).clamp(1.0, 4.0);
        let following =
            if self.predicted > 0 && growth > 1.0 { growth.powf(FOLLOWING) } else { 1.0 };
        let mut share = CONTROL_GROWTH * self.peak_control * following / square(control).sqrt();
        let is_young = now.estimator.samples() < YOUTH && !self.is_trusted();
        if share.is_nan() || (share >= 1.0 && !is_young) {
            return;
        }

        let step = Step::new(control, now);
        let peak = self.peak_state.max(now.distance);
        if self.predicted == 2 && step.drift > (RUNAWAY * peak).powi(2) {
            // What shortens the very next state is allowed, whatever its size.
            share = share.max(-step.cross / (step.push + step.doubt));
        }
        share = share.min(1.0);
        let most = STATE_GROWTH.powi(2) * step.drift.max(peak * peak);
        if is_young && step.drift + share * (2.0 * step.cross + share * step.push) > most {
            let root = (step.cross.powi(2) + step.push * (most - step.drift)).sqrt();
            share = (root - step.cross) / step.push;
        }
        scale(control, share);
    }
}

/// For the control c · u, the model expects ‖y⁺ − target‖² = drift + 2c · cross + c² · push, and
/// its error adds c² · doubt.
struct Step {
    drift: f64,
    cross: f64,
    push: f64,
    doubt: f64,
}

impl Step {
    fn new(control: &[f64], now: &Moment<'_>) -> Self {
        let idle = [&vec![0.0; control.len()], now.state].concat();
        let mut drift = vec![0.0; now.target.len()];
        let mut push = drift.clone();
        let mut doubt = vec![0.0; idle.len()];
        multiply(&mut drift, now.estimator.model(), &idle);
        drift.iter_mut().zip(now.target).for_each(|(entry, target)| *entry -= target);
        multiply(&mut push, now.estimator.model(), control);
        multiply(&mut doubt, now.estimator.inverse_factor(), control);
        Self {
            drift: square(&drift),
            cross: inner(&drift, &push),
            push: square(&push),
            doubt: square(&doubt) * now.estimator.noise(),
        }
    }
}
