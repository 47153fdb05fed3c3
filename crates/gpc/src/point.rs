//! The cost at a counterfactual state and action.

use lds_core::{Cost, MatRef};
use lds_dense::kernels::{Operator, Simd, copy};

/// A point (y; v) with v = Ky + action, and the slope of a cost there.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Point {
    gain: Operator,
    pub(crate) state: Vec<f64>,
    pub(crate) action: Vec<f64>,
    control: Vec<f64>,
    /// p = g_x + Kᵀg_u: the slope in y when the action is held.
    pub(crate) by_state: Vec<f64>,
    /// g_u.
    pub(crate) by_action: Vec<f64>,
}

impl Point {
    pub(crate) fn new(gain: MatRef<'_, f64>) -> Self {
        let (states, inputs) = (vec![0.0; gain.ncols()], vec![0.0; gain.nrows()]);
        Self {
            gain: Operator::new(gain),
            state: states.clone(),
            action: inputs.clone(),
            control: inputs.clone(),
            by_state: states,
            by_action: inputs,
        }
    }

    /// Sets the slopes from the state and the action.
    #[inline(always)]
    pub(crate) fn differentiate<V: Simd>(&mut self, simd: V, cost: &dyn Cost) {
        copy(&mut self.control, &self.action);
        self.gain.add_to(simd, &mut self.control, &self.state);
        cost.gradient(&self.state, &self.control, &mut self.by_state, &mut self.by_action);
        self.gain.add_transposed_to(simd, &mut self.by_state, &self.by_action);
    }
}
