//! Linear dynamic controllers (Definition 4): s⁺ = A_π s + B_π x and u = C_π s + D_π x.

use lds_core::linalg::spectral_norm;
use lds_core::{CertifiedGain, Controller, Dims, Mat, MatRef, Result, System};
use lds_dense::check;
use lds_dense::dense::{above, beside};
use lds_dense::kernels::Operator;

use crate::{MAX_MEMORY, Policy};

/// A controller with an internal state s, which starts at 0.
#[derive(Clone, Debug)]
pub struct DynamicController {
    dims: Dims,
    /// (D_π C_π; B_π A_π), which takes (x; s) to (u; s⁺).
    law: Mat<f64>,
    operator: Operator,
    input: Vec<f64>,
    output: Vec<f64>,
}

/// A disturbance-action policy that imitates a controller.
///
/// The bounds hold in every round, for any noise of norm at most 1, when both start from x₁ = 0.
/// They scale with the noise.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Approximation {
    /// The policy.
    pub policy: Policy,
    /// A bound on the distance between the two states.
    pub state_error: f64,
    /// A bound on the distance between the two controls.
    pub control_error: f64,
}

impl DynamicController {
    /// Takes (A_π, B_π, C_π, D_π).
    pub fn new(
        a: MatRef<'_, f64>,
        b: MatRef<'_, f64>,
        c: MatRef<'_, f64>,
        d: MatRef<'_, f64>,
    ) -> Result<Self> {
        let (dims, order) = (Dims::new(d.ncols(), d.nrows())?, a.nrows());
        check::matrix("A_π", a, order, order)?;
        check::matrix("B_π", b, order, dims.states())?;
        check::matrix("C_π", c, dims.inputs(), order)?;
        check::matrix("D_π", d, dims.inputs(), dims.states())?;
        let law = above(beside(d, c).as_ref(), beside(b, a).as_ref());
        let (input, output) = (vec![0.0; law.ncols()], vec![0.0; law.nrows()]);
        Ok(Self { dims, operator: Operator::new(law.as_ref()), law, input, output })
    }

    /// The static gain u = Kx, which has no internal state.
    pub fn from_gain(gain: MatRef<'_, f64>) -> Result<Self> {
        Self::new(gain.submatrix(0, 0, 0, 0), gain.subrows(0, 0), gain.subcols(0, 0), gain)
    }

    /// Writes this controller as a policy on the gain `base`, for the system of `base`.
    ///
    /// M^{i−1} is the response of u − Kx to w, i rounds later, and what lies past H rounds is the
    /// error. It fails with [`Error::Unstable`](lds_core::Error::Unstable) unless the controller
    /// stabilises that system.
    pub fn to_policy(&self, base: &CertifiedGain, memory: usize) -> Result<Approximation> {
        let (system, n, m) = (base.model(), self.dims.states(), self.dims.inputs());
        self.dims.check("the controller's (states × inputs)", system.dims())?;
        check::count("the memory H", memory, MAX_MEMORY)?;
        let (output, update) = self.law.as_ref().split_at_row(m);
        let order = update.nrows();
        let joint = System::new(
            above(beside(system.a(), Mat::zeros(n, order).as_ref()).as_ref(), update),
            above(system.b(), Mat::zeros(order, m).as_ref()),
        )?;
        let (certified, closed) = (CertifiedGain::new(&joint, output)?, joint.closed_loop(output)?);

        let mut response = output - beside(base.gain(), Mat::zeros(m, order).as_ref());
        let mut blocks = Mat::zeros(m, n * memory);
        for block in 0..memory {
            blocks.subcols_mut(block * n, n).copy_from(response.subcols(0, n));
            response = &response * &closed;
        }
        // Σ‖Fᵗ‖ ≤ ‖H‖‖H⁻¹‖/γ, for either loop.
        let reach =
            |gain: &CertifiedGain| gain.certificate().condition() / gain.certificate().gamma();
        let dropped = spectral_norm(response.as_ref())? * reach(&certified);
        let state_error = reach(base) * spectral_norm(system.b())? * dropped;
        let control_error = spectral_norm(base.gain())? * state_error + dropped;
        Ok(Approximation {
            policy: Policy::new(base.gain().to_owned(), blocks)?,
            state_error,
            control_error,
        })
    }
}

impl Controller for DynamicController {
    fn act(&mut self, state: &[f64], control: &mut [f64]) -> Result<()> {
        check::vector("the state", state, self.dims.states())?;
        check::length("the control", control, self.dims.inputs())?;
        self.input[..state.len()].copy_from_slice(state);
        self.operator.apply(&mut self.output, &self.input);
        control.copy_from_slice(&self.output[..control.len()]);
        self.input[state.len()..].copy_from_slice(&self.output[control.len()..]);
        Ok(())
    }
}
