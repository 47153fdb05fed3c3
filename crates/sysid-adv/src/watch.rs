//! ‖x⁺ − Θ̂z‖ ≤ W + ‖D‖‖R⁻ᵀz‖: what every transition satisfies if the noise bound is true.

use lds_core::linalg::spectral_norm;
use lds_core::{Dims, Error, ModelSet, Result};
use lds_dense::dense::{above, beside, invert_upper};
use lds_dense::kernels::Operator;
use lds_dense::{check, vector};

use crate::bound::allowance;

/// Goes on testing the noise bound against a finished [`ModelSet`], without allocating.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct NoiseWatch {
    dims: Dims,
    noise_bound: f64,
    /// ‖D‖.
    spread: f64,
    /// (Θ̂; R⁻ᵀ).
    predictor: Operator,
    regressor: Vec<f64>,
    prediction: Vec<f64>,
}

impl NoiseWatch {
    /// Watches for transitions that no model in the set explains with ‖w‖ ≤ `noise_bound`.
    pub fn new(set: &ModelSet, noise_bound: f64) -> Result<Self> {
        check::positive("the noise bound W", noise_bound)?;
        let (centre, dims) = (set.centre(), set.centre().dims());
        let doubt = invert_upper(set.excitation()).transpose().to_owned();
        let spread = spectral_norm(set.spread())?;
        let predictor =
            Operator::new(above(beside(centre.a(), centre.b()).as_ref(), doubt.as_ref()).as_ref());
        let (regressor, prediction) =
            (vec![0.0; dims.total()], vec![0.0; dims.states() + dims.total()]);
        Ok(Self { dims, noise_bound, spread, predictor, regressor, prediction })
    }

    /// Tests the transition x, u → `next`. `round` is that of `next`, for the error.
    pub fn check(
        &mut self,
        round: usize,
        state: &[f64],
        control: &[f64],
        next: &[f64],
    ) -> Result<()> {
        let n = self.dims.states();
        check::vector("the state", state, n)?;
        check::vector("the control", control, self.dims.inputs())?;
        check::vector("the next state", next, n)?;
        self.regressor[..n].copy_from_slice(state);
        self.regressor[n..].copy_from_slice(control);
        self.predictor.apply(&mut self.prediction, &self.regressor);
        let (miss, doubt) = self.prediction.split_at_mut(n);
        vector::add_scaled(miss, &-1.0, next);
        let size = vector::norm(state) + vector::norm(control) + vector::norm(next);
        let (miss, doubt) = (vector::norm(miss), vector::norm(doubt));
        let allowed = allowance(self.noise_bound, self.dims.total(), size);
        if miss <= allowed + self.spread * doubt {
            return Ok(());
        }
        // Under the bound cW the set's D would grow too, so the miss needs the least c for which
        // it is at most cW + √(c² − 1 + ‖D‖²)‖R⁻ᵀz‖. These are the terms as shares of the miss.
        let (noise, doubt, used) = (allowed / miss, doubt / miss, 1.0 - self.spread.powi(2));
        let root = (1.0 + used * (doubt * doubt - noise * noise)).sqrt();
        let factor = (1.0 + used * doubt * doubt) / (noise + doubt * root);
        let needed = self.noise_bound * if factor.is_finite() { factor } else { 1.0 };
        Err(Error::Contradiction { round, bound: self.noise_bound, needed })
    }
}
