//! Probes that cost no more than what is being paid anyway.
//!
//! A probe e lies on the ellipsoid
//!
//! ```text
//! ‖e‖²/(recent cost) + eᵀ(B̂ᵀPB̂ + tr PΣ · V⁻¹)e/(cost of the unforeseen noise) = share.
//! ```
//!
//! The first term is its own price. The second is what its effect costs, the doubt about that
//! effect included, so it grows geometrically until the effect shows, and then stays at the level of
//! the noise. The share is 1 at first, and falls as 1/N and in the end as 1/√N.

use lds_core::{MatRef, Rng};
use lds_dense::dense::{cholesky, identity, invert_upper, row_major, symmetrised};
use lds_dense::fill_gaussian;
use serde::{Deserialize, Serialize};

use super::feedback::{Feedback, Outlook};
use crate::frugal::fit::Fit;
use crate::frugal::flat::{multiply, scale, square};

/// The first probe, as a share of the first state. An input may be in large units.
const FIRST: f64 = 0.03;
/// The share is 20√p/N + 0.1/√N, up to 1.
const SHARE: (f64, f64) = (20.0, 0.1);
/// On an alarm, the effect of a probe may also cost this share of the state's cost to go.
const TROUBLE: f64 = 0.003;
/// If the fit sees no way to stop the growth, the probe itself may cost this share of it …
const HELPLESS: f64 = 0.1;
/// … up to this multiple of the largest ‖u‖² so far.
const HELPLESS_GROWTH: f64 = 20.0;

/// How the run is going.
pub(in crate::frugal) struct Pressure {
    /// The recent mean of the state's cost.
    pub(in crate::frugal) recent_cost: f64,
    /// sᵀPs.
    pub(in crate::frugal) cost_to_go: f64,
    /// The largest ‖u‖² so far.
    pub(in crate::frugal) peak_control: f64,
    pub(in crate::frugal) is_alarmed: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::frugal) struct Probe {
    /// Takes a unit vector to the ellipsoid. By rows.
    shape: Vec<f64>,
    direction: Vec<f64>,
}

impl Probe {
    /// For a first state of norm 1.
    pub(in crate::frugal) fn new(inputs: usize) -> Self {
        Self { shape: row_major((identity(inputs) * FIRST).as_ref()), direction: vec![0.0; inputs] }
    }

    pub(in crate::frugal) fn design(
        &mut self,
        b: MatRef<'_, f64>,
        fit: &Fit,
        feedback: &Feedback,
        pressure: &Pressure,
    ) {
        let unknowns = fit.inverse_factor.nrows() as f64;
        let share =
            (SHARE.0 * unknowns.sqrt() / fit.samples + SHARE.1 / fit.samples.sqrt()).min(1.0);
        let mut own_budget = share * pressure.recent_cost;
        let mut effect_budget = share * feedback.noise_cost * fit.unforeseen;
        if pressure.is_alarmed {
            effect_budget += TROUBLE * pressure.cost_to_go;
        }
        if feedback.outlook == Outlook::Grows {
            own_budget +=
                (HELPLESS * pressure.cost_to_go).min(HELPLESS_GROWTH * pressure.peak_control);
        }
        let effect =
            b.transpose() * &feedback.cost_to_go * b + &feedback.doubt * feedback.noise_cost;
        let charge = identity(b.ncols()) / own_budget + effect / effect_budget;
        match cholesky(symmetrised(charge.as_ref()).as_ref()) {
            Some(root) => self.shape = row_major(invert_upper(root.as_ref()).as_ref()),
            None => self.shape.fill(0.0),
        }
    }

    /// A probe in a random direction.
    pub(in crate::frugal) fn draw(&mut self, probe: &mut [f64], rng: &mut Rng) {
        fill_gaussian(&mut self.direction, rng);
        let length = square(&self.direction).sqrt().max(f64::MIN_POSITIVE);
        scale(&mut self.direction, length.recip());
        multiply(probe, &self.shape, &self.direction);
    }
}
