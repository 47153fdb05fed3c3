//! When to end the decay (Algorithm 1, line 8).
//!
//! The paper waits T₂ = ln(γ̃‖x‖)/γ̃ rounds, after which ‖x‖ ≤ 2κ̃W/γ̃. Here the measured (κ, γ) stand
//! in, and the wait ends when that inequality is seen to hold. It is a loose one, so the decay then
//! goes on until the model says that what is left of the start-up is below the noise.

use lds_core::{CertifiedGain, Error, Real, Result, Wide};
use lds_dense::kernels::Operator;
use lds_dense::vector;

#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Decay {
    noise_bound: f64,
    kappa: f64,
    gamma: f64,
    closed: Operator,
    /// (1 − γ)ᵗ times the first state's norm.
    #[serde(with = "in_double")]
    transient: Option<Wide>,
    /// Fᵗx, from the first small state on, and space for the next.
    remainder: Option<[Vec<f64>; 2]>,
}

impl Decay {
    pub(crate) fn new(gain: &CertifiedGain, noise_bound: f64) -> Result<Self> {
        Ok(Self {
            noise_bound,
            kappa: gain.certificate().kappa(),
            gamma: gain.certificate().gamma(),
            closed: Operator::new(gain.model().closed_loop(gain.gain())?.as_ref()),
            transient: None,
            remainder: None,
        })
    }

    /// Takes the state of each round. A state beyond what the certificate allows is an error.
    pub(crate) fn is_over<S: Real>(&mut self, state: &[S], round: usize) -> Result<bool> {
        let (norm, settled) = (vector::wide_norm(state), self.noise_bound / self.gamma);
        let transient =
            self.transient.take().map_or_else(|| norm.clone(), |last| last * (1.0 - self.gamma));
        let needed = (norm.clone() / self.kappa - transient.clone() * 1.001) * self.gamma;
        if needed > (1.001 * self.noise_bound).into() {
            // Noise above the bound voids the certificate too, so this does not show by how much.
            let bound = self.noise_bound;
            return Err(Error::Contradiction { round, bound, needed: bound });
        }
        self.transient = Some(transient);

        if let Some([current, next]) = &mut self.remainder {
            self.closed.apply(next, current);
            std::mem::swap(current, next);
        } else if norm <= (2.0 * self.kappa * settled).into() {
            let small: Vec<f64> = state.iter().map(Real::to_f64).collect();
            self.remainder = Some([small.clone(), small]);
        }
        Ok(self
            .remainder
            .as_ref()
            .is_some_and(|[current, _]| vector::norm(current) <= self.noise_bound))
    }
}

/// Only the certified start-up is serialised, and it works in `f64`.
mod in_double {
    use lds_core::{Real, Wide};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(super) fn serialize<S: Serializer>(
        value: &Option<Wide>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        value.as_ref().map(Real::to_f64).serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Wide>, D::Error> {
        Ok(Option::<f64>::deserialize(deserializer)?.map(Wide::from))
    }
}
