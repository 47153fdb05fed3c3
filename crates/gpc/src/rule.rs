//! What the learner and its rules share: the problem, and the interface of a rule.

use lds_core::{CertifiedGain, Cost, Result};
use lds_dense::quads::Aligned;

use crate::settings::Settings;

/// What every part of a learner is built from.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Problem {
    pub(crate) gain: CertifiedGain,
    pub(crate) settings: Settings,
    pub(crate) noise_bound: f64,
    pub(crate) horizon: usize,
}

impl Problem {
    /// The bound κ⁴(1 − γ)ⁱ on each block of the policy.
    ///
    /// A certificate stays valid when κ rises or γ falls. κ is raised to 2 and γ lowered to
    /// 1/(H + 1), because a gain that is nearly deadbeat would otherwise leave no room for any policy.
    pub(crate) fn radii(&self) -> Vec<f64> {
        let memory = self.settings.memory_for(self.gain.model().dims());
        let certificate = self.gain.certificate();
        let size = self.settings.radius.unwrap_or(certificate.kappa().clamp(2.0, 1e25).powi(4));
        let rate = 1.0 - certificate.gamma().min(1.0 / (memory + 1) as f64);
        (1..=memory).map(|i| size * rate.powi(i as i32)).collect()
    }
}

/// A round that has been played. Its vectors are padded.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Played {
    pub(crate) state: Aligned,
    pub(crate) control: Aligned,
    /// e = u − Kx.
    pub(crate) action: Aligned,
}

/// An online update of the action e in u = Kx + e.
pub(crate) trait Rule: Send {
    /// Takes x_t, and returns the e_t that it would play. Both are padded.
    fn propose(&mut self, state: &[f64], last: Option<&Played>) -> &[f64];
    /// Learns from c_t.
    fn update(&mut self, cost: &dyn Cost, round: usize) -> Result<()>;
    /// Halves the policy.
    fn shrink(&mut self);
    /// (M⁰ … M^{H−1}), by rows.
    fn policy(&mut self) -> &[f64];
}
