//! The surrogate with a roll-out of L rounds, at O(m(nH + nL + L²)) a round.
//!
//! The plain formula multiplies M by the L + 2 latest windows W_s = (ŵ_{s−1}; …; ŵ_{s−H}), twice,
//! which costs O(mnHL). But every gradient is a combination Σ q_s W_sᵀ of those same windows. So M
//! is kept as base + Σ c_s W_sᵀ, a step changes only the c_s, and the actions a_s = MW_s follow it
//! through the windows' Gram matrix. A window is folded into the base when it leaves the roll-out.
//! The iterates are those of the plain formula.

use lds_core::{Mat, MatRef};
use lds_dense::dense::row_major;
use lds_dense::kernels::{Operator, Simd, add_dots, add_rows, add_scaled, dot, set_dots, set_rows};
use lds_dense::vectorised;

use super::surrogate::Surrogate;
use crate::history::History;
use crate::point::Point;

/// Arrays over (input, age) are stored by rows. Age j is round t − j.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Truncated {
    states: usize,
    /// nH.
    width: usize,
    /// The ages kept: L + 2, rounded up to whole vectors.
    ages: usize,
    /// ∂y/∂a_{t−j}: F^{j−1}B for j from 1 to L + 1, and otherwise 0.
    response: Vec<f64>,
    /// −F^{L+1} and L + 1, if the noise's own response is cut off too.
    cutoff: Option<(Operator, usize)>,
    noises: History,
    /// For each of the H latest ŵ_s, its products with ŵ_s, ŵ_{s−1}, ….
    products: History,
    ones: Vec<f64>,
    gram: History,
    base: Vec<f64>,
    coefficients: History,
    actions: History,
    /// q, and the change of the actions that it causes.
    gradient: Vec<f64>,
    effect: Vec<f64>,
}

impl Truncated {
    /// `responses` are B, FB, …, F^L B; `last_power` is F^{L+1}.
    pub(super) fn new(
        responses: &[Mat<f64>],
        last_power: Option<MatRef<'_, f64>>,
        memory: usize,
    ) -> Self {
        let ((n, m), ages) = (responses[0].shape(), (responses.len() + 1).next_multiple_of(4));
        let entry = |row: usize, column: usize| {
            responses
                .get((column % ages).wrapping_sub(1))
                .map_or(0.0, |block| block[(row, column / ages)])
        };
        Self {
            states: n,
            width: n * memory,
            ages,
            response: row_major(Mat::from_fn(n, m * ages, entry).as_ref()),
            cutoff: last_power.map(|power| (Operator::new((-power).as_ref()), responses.len())),
            noises: History::new(1, n * (memory + ages)),
            products: History::new(1, memory * ages),
            ones: vec![1.0; memory],
            gram: History::new(1, ages * ages),
            base: vec![0.0; m * n * memory],
            coefficients: History::new(1, m * ages),
            actions: History::new(1, m * ages),
            gradient: vec![0.0; m * ages],
            effect: vec![0.0; m * ages],
        }
    }

    /// Ages the Gram matrix along its diagonal, and fills in the newest window's row and column.
    #[inline(always)]
    fn extend_gram<V: Simd>(&mut self, simd: V) {
        let (n, ages, noises) = (self.states, self.ages, self.noises.window());
        self.products.slide(ages);
        let products = &mut self.products.lane_mut(0)[..ages];
        set_dots(simd, products, noises, n, &noises[..n]);

        self.gram.slide(ages + 1);
        let (first, rest) = self.gram.lane_mut(0).split_at_mut(ages);
        set_rows(simd, first, self.products.window(), ages, &self.ones);
        for (row, &product) in rest.chunks_exact_mut(ages).zip(&first[1..]) {
            row[0] = product;
        }
    }
}

impl Surrogate for Truncated {
    #[inline(always)]
    fn expire<V: Simd>(&self, simd: V, free: &mut [f64]) {
        if let Some((power, age)) = &self.cutoff {
            power.add_to(
                simd,
                free,
                &self.noises.window()[(age - 1) * self.states..][..self.states],
            );
        }
    }

    #[inline(always)]
    fn advance<V: Simd>(&mut self, simd: V, noise: &[f64], point: &mut Point) {
        let (n, width, ages) = (self.states, self.width, self.ages);
        let oldest = &self.noises.window()[(ages - 1) * n..][..width];
        for (row, weights) in
            self.base.chunks_exact_mut(width).zip(self.coefficients.window().chunks_exact(ages))
        {
            add_scaled(simd, row, weights[ages - 1], oldest);
        }
        self.noises.push(noise);
        self.extend_gram(simd);

        // One slide ages every row: the oldest entry of each lands on the next row's age 0.
        self.coefficients.slide(1);
        self.actions.slide(1);
        let coefficients = self.coefficients.lane_mut(0);
        coefficients.iter_mut().step_by(ages).for_each(|newest| *newest = 0.0);
        set_dots(simd, &mut point.action, &self.base, width, &self.noises.window()[..width]);
        add_dots(simd, &mut point.action, coefficients, ages, &self.gram.window()[..ages]);
        let actions = self.actions.lane_mut(0);
        actions
            .iter_mut()
            .step_by(ages)
            .zip(&point.action)
            .for_each(|(newest, &action)| *newest = action);
        add_dots(simd, &mut point.state, &self.response, actions.len(), actions);
    }

    #[inline(always)]
    fn differentiate<V: Simd>(&mut self, simd: V, point: &Point) -> (f64, f64) {
        let (ages, len) = (self.ages, self.gradient.len());
        set_rows(simd, &mut self.gradient, &self.response, len, &point.by_state);
        let rows = self.gradient.chunks_exact_mut(ages).zip(self.effect.chunks_exact_mut(ages));
        for ((gradient, effect), &by_action) in rows.zip(&point.by_action) {
            gradient[0] = by_action;
            set_rows(simd, effect, self.gram.window(), ages, gradient);
        }
        (
            dot(simd, &self.gradient, &self.effect).abs(),
            dot(simd, &self.gradient, self.actions.window()),
        )
    }

    #[inline(always)]
    fn descend<V: Simd>(&mut self, simd: V, step: f64) {
        add_scaled(simd, self.coefficients.lane_mut(0), -step, &self.gradient);
        add_scaled(simd, self.actions.lane_mut(0), -step, &self.effect);
    }

    fn policy(&mut self) -> &mut [f64] {
        vectorised!((simd, this: &'a mut Truncated = &mut *self) -> () {
            let weights = this.coefficients.lane_mut(0).chunks_exact_mut(this.ages);
            for (row, weights) in this.base.chunks_exact_mut(this.width).zip(weights) {
                add_rows(simd, row, this.noises.window(), this.states, weights);
                weights.fill(0.0);
            }
        });
        &mut self.base
    }

    fn policy_changed(&mut self) {
        vectorised!((simd, this: &'a mut Truncated = self) -> () {
            let actions = this.actions.lane_mut(0).chunks_exact_mut(this.ages);
            for (row, actions) in this.base.chunks_exact(this.width).zip(actions) {
                set_dots(simd, actions, this.noises.window(), this.states, row);
            }
        })
    }
}
