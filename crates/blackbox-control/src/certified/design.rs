//! The choice of feedback and probes while exploring. None of it bears on soundness.
//!
//! Everything is in units of the noise bound. On the ridge fit, a point z = (x; u) is charged
//!
//! ```text
//! (‖x‖² + Σ ρ_j u_j² + ℓ(z)/2)/a² + ℓ(z)/(Λp),   with the leverage ℓ(z) = ‖R⁻ᵀz‖².
//! ```
//!
//! √ℓ is how far off the fit's prediction may be, so the first term holds the state near the
//! amplitude a, model error included. The second keeps z within some multiple of the data so far.
//! The feedback has the least total charge. A probe may add a charge of 1, and among those it adds
//! as much leverage as it can: it aims at the directions that the data know least.

use lds_core::{Dims, Mat, MatRef, Rng, System, Weights, solve_lyapunov, solve_riccati};
use lds_dense::dense::{
    above, beside, cholesky, column, identity, invert_upper, solve, symmetrised,
};
use lds_dense::fill_gaussian;
use sysid_adv::RidgeFit;

/// Λ.
const LEVERAGE: f64 = 300.0;
/// ρ_j is ‖B̂e_j‖², kept in this range, so that a weak input is pushed harder.
const INPUT_PRICE: (f64, f64) = (1e-4, 0.5);
/// Steps up the leverage from a random direction. A few leave the probes varied.
const CLIMBS: usize = 3;

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Design {
    #[serde(with = "lds_dense::stored")]
    gain: Mat<f64>,
    /// Takes a unit vector v to a probe of charge 1.
    #[serde(with = "lds_dense::stored")]
    shape: Mat<f64>,
    /// Half the gradient in v of all future leverage is pull · (x; v).
    #[serde(with = "lds_dense::stored::optional")]
    pull: Option<Mat<f64>>,
    amplitude: f64,
}

impl Design {
    /// No feedback, and probes of norm 1 in random directions.
    pub(super) fn blind(dims: Dims) -> Self {
        let (n, m) = (dims.states(), dims.inputs());
        Self { gain: Mat::zeros(m, n), shape: identity(m), pull: None, amplitude: 1.0 }
    }

    /// The design for a fit, on the given gain or else on the one of least charge.
    pub(super) fn new(
        fit: &RidgeFit,
        amplitude: f64,
        gain: Option<MatRef<'_, f64>>,
    ) -> Option<Self> {
        let (model, dims) = (&fit.model, fit.model.dims());
        let (n, m) = (dims.states(), dims.inputs());
        let inverse = invert_upper(fit.excitation.as_ref());
        let leverage = &inverse * inverse.transpose();
        // This is the charge times a², which keeps its entries near 1.
        let mut charge =
            &leverage * (0.5 + amplitude * amplitude / (LEVERAGE * dims.total() as f64));
        for i in 0..dims.total() {
            let price = |input: usize| {
                model.b().col(input).squared_norm_l2().clamp(INPUT_PRICE.0, INPUT_PRICE.1)
            };
            charge[(i, i)] += i.checked_sub(n).map_or(1.0, price);
        }
        let gain =
            gain.map(|gain| gain.to_owned()).or_else(|| cheapest_gain(model, charge.as_ref()))?;

        // A quadratic form, summed over this round and all later ones: its rows for e, on (x; e).
        let closed = model.closed_loop(gain.as_ref()).ok()?;
        let step = beside(closed.as_ref(), model.b());
        let lift = above(
            Mat::identity(n, n + m).as_ref(),
            beside(gain.as_ref(), identity(m).as_ref()).as_ref(),
        );
        let total = |form: &Mat<f64>| {
            let now = symmetrised((lift.transpose() * form * &lift).as_ref());
            let later = solve_lyapunov(closed.transpose(), now.submatrix(0, 0, n, n)).ok()?;
            Some(now.subrows(n, m) + model.b().transpose() * later * &step)
        };
        let shape = invert_upper(cholesky(total(&charge)?.subcols(n, m))?.as_ref()) * amplitude;
        let future = shape.transpose() * total(&leverage)?;
        let pull = beside(future.subcols(0, n), (future.subcols(n, m) * &shape).as_ref());
        Some(Self { gain, shape, pull: Some(pull), amplitude })
    }

    /// Keeps the design, and scales its probes to another amplitude.
    pub(super) fn rescale(&mut self, amplitude: f64) {
        self.shape *= amplitude / self.amplitude;
        self.amplitude = amplitude;
    }

    /// Leaves the directions of the probes to chance, so that they owe nothing to the noise.
    pub(super) fn stop_aiming(&mut self) {
        self.pull = None;
    }

    /// Replaces the feedback.
    pub(super) fn set_gain(&mut self, gain: MatRef<'_, f64>) {
        self.gain = gain.to_owned();
    }

    /// u = Kx + e, for a noise bound of `unit`.
    pub(super) fn control(&self, state: &[f64], unit: f64, rng: &mut Rng) -> Mat<f64> {
        let mut draw = vec![0.0; self.gain.nrows()];
        fill_gaussian(&mut draw, rng);
        let scaled_state = column(state) / unit;
        let mut direction = column(&draw) / column(&draw).norm_l2();
        for pull in self.pull.iter().cycle().take(CLIMBS) {
            let slope = pull * above(scaled_state.as_ref(), direction.as_ref());
            if slope.norm_l2().is_normal() {
                direction = &slope / slope.norm_l2();
            }
        }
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
