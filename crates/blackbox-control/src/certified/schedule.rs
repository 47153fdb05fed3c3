//! How hard to probe, and when to give up. None of it bears on soundness.
//!
//! Sizes are in units of the noise bound, and growth is per p = n + m rounds.

use lds_core::{Error, Result};
use lds_dense::vector::norm;

/// One round: x, u → x⁺.
#[derive(Clone, Copy)]
pub(super) struct Transition<'a> {
    pub(super) state: &'a [f64],
    pub(super) control: &'a [f64],
    pub(super) next: &'a [f64],
}

/// Slow growth overshoots the amplitude that suffices by little.
const GROWTH: f64 = 1.4;
/// For a plant that is still not certified after `PATIENCE` · p rounds.
const HURRIED_GROWTH: f64 = 3.0;
const PATIENCE: usize = 50;
/// A peak that has been paid for may as well be used: the amplitude is at least this share of it.
const PEAK_SHARE: f64 = 0.2;
/// For 2p rounds the fit is too poor to trust, so a control is at most this times any before it.
const EARLY_CONTROL_GROWTH: f64 = 2.5;
/// Past this multiple of where the state began, rounding dwarfs the noise and probes tell no more.
const MAX_GROWTH: f64 = 1e17;

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Schedule {
    unknowns: usize,
    noise_bound: f64,
    pub(super) transitions: usize,
    /// a.
    pub(super) amplitude: f64,
    /// The largest ‖x⁺‖/‖z‖ that the noise cannot explain, or 1: a guess at ‖(A B)‖.
    pub(super) plant_gain: f64,
    origin: f64,
    peak_state: f64,
    peak_control: f64,
}

impl Schedule {
    pub(super) fn new(unknowns: usize, noise_bound: f64) -> Self {
        Self {
            unknowns,
            noise_bound,
            transitions: 0,
            amplitude: 1.0,
            plant_gain: 1.0,
            origin: 1.0,
            peak_state: 0.0,
            peak_control: 0.0,
        }
    }

    pub(super) fn advance(&mut self, transition: Transition<'_>, is_refining: bool) {
        let size = |vector| norm(vector) / self.noise_bound;
        let (state, control, next) =
            (size(transition.state), size(transition.control), size(transition.next));
        if self.transitions == 0 {
            self.origin = state.max(1.0);
        }
        self.transitions += 1;
        self.peak_state = self.peak_state.max(state).max(next);
        self.peak_control = self.peak_control.max(control);
        self.plant_gain = self.plant_gain.max((next - 1.0) / state.hypot(control).max(1.0));
        let hurries = !is_refining && self.transitions > PATIENCE * self.unknowns;
        let growth = if hurries { HURRIED_GROWTH } else { GROWTH };
        self.amplitude *= growth.powf(1.0 / self.unknowns as f64);
        if !is_refining {
            self.amplitude = self.amplitude.max(PEAK_SHARE * self.peak_state / self.plant_gain);
        }
    }

    /// Whether this transition is one of about sixteen in p on which the O(p³) work is done.
    pub(super) fn is_due(&self) -> bool {
        self.transitions.is_multiple_of(self.unknowns.div_ceil(16))
    }

    /// Any p transitions fit some model exactly. Only a further one can expose a false noise bound,
    /// so no gain is certified before it.
    pub(super) fn has_redundancy(&self) -> bool {
        self.transitions > self.unknowns
    }

    fn is_early(&self) -> bool {
        self.transitions < 2 * self.unknowns
    }

    /// The largest norm of the next uncertified control, in the plant's units.
    pub(super) fn control_limit(&self) -> f64 {
        let largest = self.peak_control.max(self.origin) * self.noise_bound;
        if self.is_early() { EARLY_CONTROL_GROWTH * largest } else { f64::INFINITY }
    }

    /// Fails once further exploration is hopeless.
    pub(super) fn check_hope(&self) -> Result<()> {
        if self.is_early() || self.peak_state.max(self.amplitude) <= MAX_GROWTH * self.origin {
            return Ok(());
        }
        let [peak_state, peak_control] =
            [self.peak_state, self.peak_control].map(|peak| peak * self.noise_bound);
        Err(Error::NotCertified { rounds: self.transitions + 1, peak_state, peak_control })
    }
}
