//! u = u* + K(x − x*), where x* and u* are a run of the model without noise: x*⁺ = Âx* + B̂u*.
//!
//! An early certified gain K is aggressive, and holds the plant away from the states that a cheap
//! gain would let it visit. Data from there are what the cheap gain's certificate needs. So the
//! reference plays the model's LQR gain and the probes, and K only keeps the plant near it.

use lds_core::{CertifiedGain, Dims, Mat};
use lds_dense::dense::column;

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Tube {
    /// x*.
    reference: Vec<f64>,
}

impl Tube {
    pub(super) fn new(dims: Dims) -> Self {
        Self { reference: vec![0.0; dims.states()] }
    }

    /// u, where `plan` gives u* from x*.
    pub(super) fn control(
        &mut self,
        gain: &CertifiedGain,
        state: &[f64],
        plan: impl FnOnce(&[f64]) -> Mat<f64>,
    ) -> Mat<f64> {
        let (planned, reference) = (plan(&self.reference), column(&self.reference));
        let next = gain.model().a() * reference + gain.model().b() * &planned;
        let control = planned + gain.gain() * (column(state) - reference);
        self.reference.copy_from_slice(next.col_as_slice(0));
        control
    }
}
