//! The surrogate with an endless roll-out, at O(mn²(n + H)) a round: cheap for small, slow plants.

use lds_dense::kernels::{Simd, add_scaled, dot};

use super::surrogate::Surrogate;
use crate::counterfactual::Counterfactual;
use crate::point::Point;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Recursive {
    counterfactual: Counterfactual,
    policy: Vec<f64>,
    gradient: Vec<f64>,
}

impl Recursive {
    pub(super) fn new(counterfactual: Counterfactual, parameters: usize) -> Self {
        Self { counterfactual, policy: vec![0.0; parameters], gradient: vec![0.0; parameters] }
    }
}

impl Surrogate for Recursive {
    #[inline(always)]
    fn advance<V: Simd>(&mut self, simd: V, noise: &[f64], point: &mut Point) {
        self.counterfactual.advance(simd, noise);
        self.counterfactual.action(simd, &self.policy, &mut point.action);
        self.counterfactual.add_state(simd, &self.policy, &mut point.state);
    }

    #[inline(always)]
    fn differentiate<V: Simd>(&mut self, simd: V, point: &Point) -> (f64, f64) {
        self.counterfactual.pull_back(simd, &point.by_state, &point.by_action, &mut self.gradient);
        (dot(simd, &self.gradient, &self.gradient), dot(simd, &self.gradient, &self.policy))
    }

    #[inline(always)]
    fn descend<V: Simd>(&mut self, simd: V, step: f64) {
        add_scaled(simd, &mut self.policy, -step, &self.gradient);
    }

    fn policy(&mut self) -> &mut [f64] {
        &mut self.policy
    }

    fn policy_changed(&mut self) {}
}
