//! ‖x⁺ − Θ̂z‖ ≤ W + ‖D‖‖R⁻ᵀz‖: what every transition satisfies if the noise bound is true.

use lds_core::linalg::spectral_norm;
use lds_core::{Dims, Error, ModelSet, Result};
use lds_dense::dense::{above, beside, invert_upper};
use lds_dense::kernels::Operator;
use lds_dense::{check, vector};

use crate::bound::allowance;

/// Goes on testing the noise bound against a finished [`ModelSet`], without allocating.
#[derive(Clone, Debug)]
pub struct NoiseWatch {
    dims: Dims,
    noise_bound: f64,
    /// (Θ̂; ‖D‖R⁻ᵀ).
    predictor: Operator,
    regressor: Vec<f64>,
    prediction: Vec<f64>,
}

impl NoiseWatch {
    /// Watches for transitions that no model in the set explains with ‖w‖ ≤ `noise_bound`.
    pub fn new(set: &ModelSet, noise_bound: f64) -> Result<Self> {
        check::positive("the noise bound W", noise_bound)?;
        let (centre, dims) = (set.centre(), set.centre().dims());
        let doubt = invert_upper(set.excitation()).transpose() * spectral_norm(set.spread())?;
        let predictor =
            Operator::new(above(beside(centre.a(), centre.b()).as_ref(), doubt.as_ref()).as_ref());
        let (regressor, prediction) =
            (vec![0.0; dims.total()], vec![0.0; dims.states() + dims.total()]);
        Ok(Self { dims, noise_bound, predictor, regressor, prediction })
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
        let explained = allowance(self.noise_bound, self.dims.total(), size) + vector::norm(doubt);
        match vector::norm(miss) / explained {
            excess if excess <= 1.0 => Ok(()),
            excess => Err(Error::Contradiction {
                round,
                bound: self.noise_bound,
                needed: self.noise_bound * excess,
            }),
        }
    }
}
