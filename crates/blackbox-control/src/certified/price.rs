//! What a certified gain costs on its own model, beside LQR.

use lds_core::{CertifiedGain, Weights, cost_to_go, solve_riccati};
use lds_dense::dense::trace;

/// The costs of a round under white noise of norm 1.
pub(super) struct Price {
    pub(super) own: f64,
    pub(super) lqr: f64,
}

impl Price {
    /// `None` if the model has no LQR gain for these weights.
    pub(super) fn of(gain: &CertifiedGain, weights: &Weights) -> Option<Self> {
        let (model, states) = (gain.model(), gain.model().dims().states() as f64);
        let own = cost_to_go(model, weights, gain.gain()).ok()?;
        let lqr = solve_riccati(model, weights).ok()?.cost_to_go;
        Some(Self { own: trace(own.as_ref()) / states, lqr: trace(lqr.as_ref()) / states })
    }
}
