//! The action that the best policy takes against the noise that it can foresee.
//!
//! For a quadratic cost, and on top of its LQR gain, whoever knew the noise would play
//!
//! ```text
//! e_t = −G⁻¹Bᵀ Σ_{j≥0} (Fᵀ)ʲ P w_{t+j}.
//! ```
//!
//! With the forecasts of a filter a(q) in place of w, the sum has a closed form, and e is a
//! disturbance-action policy Σ_i M_i ŵ_{t−i} with M_i = −G⁻¹Bᵀ a(Fᵀ)⁻¹ Σ_{k≥i} a_k (Fᵀ)^{k−i} P,
//! where a(X) = I − Σ a_k Xᵏ. No gradient steps are needed.

use lds_core::{Mat, MatRef};
use lds_dense::dense::{cholesky, identity, row_major, solve};
use serde::{Deserialize, Serialize};

use super::feedback::Feedback;
use crate::frugal::filter::Filter;
use crate::frugal::fit::Fit;
use crate::frugal::flat::{columns, inner, multiply_add};
use crate::frugal::layout::Layout;
use crate::frugal::timeline::MAX_LAGS;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::frugal) struct Foresight {
    layout: Layout,
    /// (M_1 … M_32), by rows.
    policy: Vec<f64>,
    /// How many of the M_i are in use.
    lags: usize,
    /// ŵ_{t−1}, ŵ_{t−2}, …
    noise: Vec<f64>,
}

impl Foresight {
    pub(in crate::frugal) fn new(layout: Layout) -> Self {
        let noise = vec![0.0; MAX_LAGS * layout.outputs];
        Self { layout, policy: vec![0.0; layout.inputs * noise.len()], lags: 0, noise }
    }

    /// Takes ŵ_{t−1}.
    pub(in crate::frugal) fn push(&mut self, residual: &[f64]) {
        let older = self.used().saturating_sub(residual.len());
        self.noise.copy_within(..older, residual.len());
        self.noise[..residual.len()].copy_from_slice(residual);
    }

    /// Forgets the recent noise, and keeps the policy.
    pub(in crate::frugal) fn clear(&mut self) {
        self.noise.fill(0.0);
    }

    /// Plays nothing until the next design.
    pub(in crate::frugal) fn suspend(&mut self) {
        self.lags = 0;
    }

    fn used(&self) -> usize {
        self.lags.min(MAX_LAGS) * self.layout.outputs
    }

    /// Writes e_t.
    pub(in crate::frugal) fn write(&self, action: &mut [f64]) {
        action.fill(0.0);
        if self.lags > 0 {
            multiply_add(action, &self.policy, &self.noise[..self.used()]);
        }
    }

    /// Fits a filter to the recent ŵ, in the norm of P, and takes its policy. F must be stable.
    pub(in crate::frugal) fn design(&mut self, b: MatRef<'_, f64>, fit: &Fit, feedback: &Feedback) {
        let q = self.layout.outputs;
        let Some(root) = cholesky(feedback.cost_to_go.submatrix(0, 0, q, q)) else { return };
        let priced = root * columns(&fit.residuals, q, fit.residuals.len() / q, q);
        let priced = row_major(priced.transpose());
        let filter = Filter::fit(&priced, q);
        // A forecast is believed for about as many rounds as there are data.
        let fading = 1.0 - fit.samples.recip();
        let Some(policy) = policy(b, feedback, filter.taps(), fading, q) else { return };
        // Part of ŵ is the model's own error, and answering that would close a loop.
        let error = feedback.noise_cost * fit.leverages.iter().sum::<f64>();
        let policy = policy / (1.0 + error / inner(&priced, &priced));
        if policy.is_all_finite() {
            (self.policy, self.lags) = (row_major(policy.as_ref()), filter.order());
            let known = self.noise.len().min(fit.residuals.len());
            self.clear();
            self.noise[..known].copy_from_slice(&fit.residuals[..known]);
        }
    }
}

/// (M_1 … M_32), by Horner's rule, for noise on the first `outputs` states.
fn policy(
    b: MatRef<'_, f64>,
    feedback: &Feedback,
    taps: &[f64],
    fading: f64,
    outputs: usize,
) -> Option<Mat<f64>> {
    let (n, m) = b.shape();
    let step = feedback.closed.transpose() * fading;
    let mut polynomial = Mat::zeros(n, n);
    for tap in taps.iter().rev() {
        (0..n).for_each(|i| polynomial[(i, i)] += tap);
        polynomial = &polynomial * &step;
    }
    let steer = solve(feedback.curvature.as_ref(), b.transpose())?;
    let lead = solve((identity(n) - polynomial).transpose(), steer.transpose())?;
    let mut policy = Mat::zeros(m, MAX_LAGS * outputs);
    let mut sum = Mat::zeros(m, n);
    for (i, &tap) in taps.iter().enumerate().rev() {
        sum = sum * &step - lead.transpose() * tap;
        policy
            .subcols_mut(i * outputs, outputs)
            .copy_from(&sum * feedback.cost_to_go.subcols(0, outputs));
    }
    Some(policy)
}

#[cfg(test)]
mod tests {
    use lds_core::{gaussian_matrix, seeded};
    use lds_dense::dense::column;

    use super::super::feedback::Outlook;
    use super::*;

    #[test]
    fn the_closed_form_is_the_sum_over_forecasts() {
        let (rng, taps) = (&mut seeded(4, 0), [1.1, -0.6, 0.2]);
        let b = gaussian_matrix(3, 2, rng);
        let feedback = Feedback {
            gain: Mat::zeros(2, 3),
            cost_to_go: gaussian_matrix(3, 3, rng),
            curvature: identity(2) * 2.0,
            closed: gaussian_matrix(3, 3, rng) * 0.3,
            outlook: Outlook::Settles,
            doubt: identity(2),
            noise_cost: 1.0,
        };
        let past = gaussian_matrix(3, 3, rng);
        let mut noise: Vec<Mat<f64>> =
            (0..3).rev().map(|age| past.subcols(age, 1).to_owned()).collect();
        let (mut power, mut expected) = (identity(3), Mat::<f64>::zeros(2, 1));
        for _ in 0..300 {
            let terms = taps.iter().zip(noise.iter().rev()).map(|(&tap, older)| older * tap);
            let forecast = terms.reduce(|sum, term| sum + term).unwrap();
            expected -= b.transpose() * &power * &feedback.cost_to_go * &forecast * 0.5;
            power = &power * feedback.closed.transpose();
            noise.push(forecast);
        }
        let policy = policy(b.as_ref(), &feedback, &taps, 1.0, 3).unwrap();
        let played = policy.subcols(0, 9) * column(&row_major(past.transpose()));
        assert!((played - &expected).norm_max() < 1e-10 * expected.norm_max());
    }
}
