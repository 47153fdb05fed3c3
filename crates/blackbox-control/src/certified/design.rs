//! The choice of feedback and probes while exploring. None of it bears on soundness.
//!
//! Everything is in units of the noise bound. On the ridge fit, a point z = (x; u) is charged
//!
//! ```text
//! (‖x‖² + ρ‖u‖²)/a² + ℓ(z)/(Λp),   with the leverage ℓ(z) = ‖R⁻ᵀz‖².
//! ```
//!
//! The first term holds the state near the amplitude a. The second keeps z within a few times the
//! data seen so far, where the fit can be trusted; it also finds each input's own scale. A probe e
//! may add a total charge of 1, and among those it adds as much leverage as it can.

use lds_core::internal::dense::{above, beside, cholesky, column, identity, invert_upper, solve, symmetrised};
use lds_core::internal::fill_gaussian;
use lds_core::{Dims, Mat, MatRef, ModelSet, Rng, System, Weights, solve_lyapunov, solve_riccati};
use crate::knob;

pub(super) struct Design {
    gain: Mat<f64>,
    /// Takes a unit vector to a probe of charge 1.
    shape: Mat<f64>,
    /// Half the gradient of all future leverage in that unit vector v is (pull)·(x; v).
    pull: Mat<f64>,
    steps: usize,
}

impl Design {
    /// No feedback, and probes of this norm in random directions.
    pub(super) fn blind(dims: Dims, amplitude: f64) -> Self {
        let (n, m) = (dims.states(), dims.inputs());
        Self { gain: Mat::zeros(m, n), shape: identity(m) * amplitude, pull: Mat::zeros(m, n + m), steps: 0 }
    }

    /// The design for a fit, on the given gain or else on the one of least charge.
    pub(super) fn new(fit: &ModelSet, amplitude: f64, gain: Option<MatRef<'_, f64>>) -> Option<Self> {
        let (model, dims) = (fit.centre(), fit.centre().dims());
        let (n, m) = (dims.states(), dims.inputs());
        let inverse = invert_upper(fit.excitation());
        let leverage = &inverse * inverse.transpose();
        let mut charge = &leverage / (knob("LEV", 4.0) * (dims.total() as f64).powf(knob("LP", 1.0)));
        let rho = knob("RHO", 1e-3);
        for i in 0..dims.total() {
            charge[(i, i)] += if i < n { 1.0 } else { rho } / (amplitude * amplitude);
        }
        let gain = match gain {
            Some(gain) => gain.to_owned(),
            None => cheapest_gain(model, charge.as_ref())?,
        };

        // The sum of a quadratic form over this round and all later ones, in (x; e).
        let closed = model.closed_loop(gain.as_ref()).ok()?;
        let step = beside(closed.as_ref(), model.b());
        let lift = above(Mat::identity(n, n + m).as_ref(), beside(gain.as_ref(), identity(m).as_ref()).as_ref());
        let total = |form: &Mat<f64>, discount: f64| {
            let now = symmetrised((lift.transpose() * form * &lift).as_ref());
            let later = solve_lyapunov((closed.transpose() * discount).as_ref(), now.submatrix(0, 0, n, n)).ok()?;
            Some((now + step.transpose() * later * &step * (discount * discount)).subrows(n, m).to_owned())
        };
        let shape = invert_upper(cholesky(total(&charge, knob("DC", 1.0))?.subcols(n, m))?.as_ref());
        let future = shape.transpose() * total(&leverage, knob("DL", 1.0))?;
        let pull = beside((future.subcols(0, n) * knob("PX", 1.0)).as_ref(), (future.subcols(n, m) * &shape).as_ref());
        Some(Self { gain, shape, pull, steps: knob("IT", 3.0) as usize })
    }

    /// Scales the probes.
    pub(super) fn amplify(&mut self, factor: f64) {
        self.shape *= factor;
    }

    /// Replaces the feedback.
    pub(super) fn set_gain(&mut self, gain: MatRef<'_, f64>) {
        self.gain = gain.to_owned();
    }

    /// u = Kx + e. The probe climbs the leverage for a few steps from a random direction.
    pub(super) fn control(&self, state: &[f64], unit: f64, rng: &mut Rng) -> Mat<f64> {
        let mut draw = vec![0.0; self.gain.nrows()];
        fill_gaussian(&mut draw, rng);
        let scaled_state = column(state) / unit;
        let mut direction = column(&draw) / column(&draw).norm_l2();
        for _ in 0..self.steps {
            let slope = &self.pull * above(scaled_state.as_ref(), direction.as_ref());
            if slope.norm_l2().is_normal() {
                direction = &slope / slope.norm_l2();
            }
        }
        let mix = knob("MIX", 0.0);
        direction += column(&draw) * (mix / (draw.len() as f64).sqrt());
        &self.gain * column(state) + &self.shape * direction * unit
    }
}

/// LQR for the stage cost zᵀCz. Feedback by −C_uu⁻¹C_ux removes the cross term.
fn cheapest_gain(model: &System, charge: MatRef<'_, f64>) -> Option<Mat<f64>> {
    let n = model.dims().states();
    let (xx, xu, ux, uu) = charge.split_at(n, n);
    let offset = -solve(uu, ux)?;
    let shape = invert_upper(cholesky(uu)?.as_ref());
    let shifted = System::new(model.closed_loop(offset.as_ref()).ok()?, model.b() * &shape).ok()?;
    let rest = symmetrised((xx + xu * &offset).as_ref());
    let weights = Weights::new(rest.as_ref(), identity(uu.nrows()).as_ref()).ok()?;
    Some(offset + shape * solve_riccati(&shifted, &weights).ok()?.gain)
}
