//! DRC-ONS (Simchowitz 2020): e_t = Σ_{i=0…H−1} M_i x^K_{t−i}, learnt by Semi-ONS.
//!
//! x^K is the state that e = 0 would have given. With H_t the Jacobian of (x; u) in z = vec M:
//!
//! ```text
//! Λ += H_tᵀH_t;   g = H_tᵀ∇c_t(v^K_t + H_t z);   z ← Π_Λ(z − ηΛ⁻¹g),   η = 1/α.
//! ```

mod metric;

use lds_core::{Cost, Error, Result, solve_lyapunov};
use lds_dense::dense::{identity, trace};
use lds_dense::kernels::{Simd, add_scaled, dot};
use lds_dense::vector::norm;
use lds_dense::vectorised;

use crate::Curvature;
use crate::counterfactual::Counterfactual;
use crate::point::Point;
use crate::response::{Echo, Response};
use crate::rule::{Problem, Rule, Transition};
use metric::Metric;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SemiOns {
    echo: Echo,
    counterfactual: Counterfactual,
    metric: Metric,
    /// x^K_t.
    natural: Vec<f64>,
    point: Point,
    /// What a full step does to the counterfactual state and action.
    shift: (Vec<f64>, Vec<f64>),
    policy: Vec<f64>,
    direction: Vec<f64>,
    radius: f64,
}

/// DRC-ONS on a model of the response, from Λ = λI.
///
/// λ is `caution` times the mean square of an entry of x^K under white noise of size W, so that the
/// first steps are alike in any units.
pub(crate) fn new(problem: &Problem, response: &Response, caution: f64) -> Result<Box<SemiOns>> {
    let (gain, dims) = (problem.gain.gain(), problem.gain.model().dims());
    let (n, m, memory) = (dims.states(), dims.inputs(), problem.settings.memory_for(dims));
    let spread =
        solve_lyapunov(problem.gain.model().closed_loop(gain)?.as_ref(), identity(n).as_ref())?;
    let regulariser = caution * problem.noise_bound.powi(2) * trace(spread.as_ref()) / n as f64;
    let metric = match problem.settings.curvature_for(dims) {
        Curvature::Exact => Metric::exact(dims, m * n * memory, regulariser),
        _ => Metric::factored(&response.energy(gain)?, n * memory, regulariser)?,
    };
    Ok(Box::new(SemiOns {
        echo: Echo::new(response),
        counterfactual: Counterfactual::new(response, gain, memory),
        metric,
        natural: vec![0.0; n],
        point: Point::new(gain),
        shift: (vec![0.0; n], vec![0.0; m]),
        policy: vec![0.0; m * n * memory],
        direction: vec![0.0; m * n * memory],
        radius: norm(&problem.radii()),
    }))
}

impl SemiOns {
    /// One step. Returns ‖z‖².
    #[inline(always)]
    fn step<V: Simd>(&mut self, simd: V, cost: &dyn Cost, step: f64) -> f64 {
        let Self { counterfactual, point, direction, shift, .. } = self;
        point.state.copy_from_slice(&self.natural);
        counterfactual.add_state(simd, &self.policy, &mut point.state);
        point.differentiate(simd, cost);
        counterfactual.pull_back(simd, &point.by_state, &point.by_action, direction);
        self.metric.absorb_and_solve(simd, counterfactual, direction);

        // Step damping, which is ours. Where the cost curves more than α, η = 1/α can overshoot
        // this round's own minimum, and the step is then cut back to it by a secant. That never
        // happens for α‖(x; u)‖²/2 with the exact Λ.
        shift.0.fill(0.0);
        counterfactual.add_state(simd, direction, &mut shift.0);
        counterfactual.action(simd, direction, &mut shift.1);
        let before = dot(simd, &point.by_state, &shift.0) + dot(simd, &point.by_action, &shift.1);
        add_scaled(simd, &mut point.state, -step, &shift.0);
        add_scaled(simd, &mut point.action, -step, &shift.1);
        point.differentiate(simd, cost);
        let after = dot(simd, &point.by_state, &shift.0) + dot(simd, &point.by_action, &shift.1);
        let damping = if after < 0.0 && before > 0.0 { before / (before - after) } else { 1.0 };

        add_scaled(simd, &mut self.policy, -step * damping, direction);
        dot(simd, &self.policy, &self.policy)
    }
}

impl Rule for SemiOns {
    fn propose(&mut self, state: &[f64], last: Option<Transition<'_>>) -> &[f64] {
        vectorised!((
            simd,
            this: &'a mut SemiOns = &mut *self,
            state: &'a [f64] = state,
            last: Option<Transition<'a>> = last,
        ) -> () {
            this.natural.copy_from_slice(state);
            if let Some(last) = last {
                add_scaled(simd, &mut this.natural, -1.0, this.echo.advance(simd, last.action));
            }
            this.counterfactual.advance(simd, &this.natural);
            this.counterfactual.action(simd, &this.policy, &mut this.point.action);
        });
        &self.point.action
    }

    fn update(&mut self, cost: &dyn Cost, round: usize) -> Result<()> {
        let step = cost.strong_convexity().recip();
        let square = vectorised!((
            simd,
            this: &'a mut SemiOns = &mut *self,
            cost: &'a dyn Cost = cost,
            step: f64 = step,
        ) -> f64 {
            this.step(simd, cost, step)
        });
        if !square.is_finite() {
            return Err(Error::Diverged { name: "Newton step", round });
        }
        if square > self.radius * self.radius {
            self.metric.project(&mut self.policy, self.radius)?;
        }
        Ok(())
    }

    /// The step stays: it already falls as 1/t, and any less would never undo an early error.
    fn shrink(&mut self) {
        self.policy.iter_mut().for_each(|entry| *entry *= 0.5);
    }

    fn policy(&mut self) -> &[f64] {
        &self.policy
    }
}
