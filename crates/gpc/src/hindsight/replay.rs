//! The total cost of a policy on recorded noise, and its gradient by the adjoint recursion.

use lds_core::{Cost, Dims, Mat, MatRef, Result, System};
use lds_dense::dense::{above, beside, row_major};
use lds_dense::kernels::{Operator, Simd, add_rows, add_scaled, copy, set_dots};
use lds_dense::vectorised;

use super::Episode;

/// Rounds whose gradients are added to M's in one product.
const BATCH: usize = 32;

/// The sums of one pass.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    /// Σ c_t(z_t).
    pub(super) cost: f64,
    /// The value here of an affine function that has the returned gradient and lies below the cost.
    pub(super) support: f64,
}

pub(super) struct Replay<'a> {
    episode: &'a Episode,
    dims: Dims,
    width: usize,
    gain: Operator,
    step: Operator,
    /// (F B; K I)ᵀ takes (λ_{t+1}; g_u) to (λ_t − g_x; ∂/∂e_t).
    adjoint: Operator,
    /// w_T, …, w₁, then zeros: so each round's window is one slice.
    reversed: Vec<f64>,
    /// ∇c_t of every round.
    slopes: Vec<f64>,
}

impl<'a> Replay<'a> {
    pub(super) fn new(
        system: &System,
        gain: MatRef<'_, f64>,
        episode: &'a Episode,
        memory: usize,
    ) -> Result<Self> {
        let dims = system.dims();
        let (n, m) = (dims.states(), dims.inputs());
        let noises = episode.noise.values().chunks_exact(n).rev().flatten().copied();
        let closed = beside(system.closed_loop(gain)?.as_ref(), system.b());
        let forward = above(closed.as_ref(), beside(gain, Mat::identity(m, m).as_ref()).as_ref());
        Ok(Self {
            episode,
            dims,
            width: n * memory,
            gain: Operator::new(gain),
            step: Operator::new(beside(system.a(), system.b()).as_ref()),
            adjoint: Operator::new(forward.transpose()),
            reversed: noises.chain(std::iter::repeat_n(0.0, n * memory)).collect(),
            slopes: Vec::new(),
        })
    }

    /// Σ W_tW_tᵀ over the windows. Its blocks are running sums along each diagonal.
    pub(super) fn window_gram(&self) -> Mat<f64> {
        let (n, rounds) = (self.dims.states(), self.episode.noise.rounds());
        let memory = self.width / n;
        let noises = MatRef::from_column_major_slice(&self.reversed, n, rounds + memory);
        let mut gram = Mat::zeros(self.width, self.width);
        for lag in 0..memory {
            // Block (i, i + lag) sums over the columns from i + 1 on.
            let last = memory - 1 - lag;
            let count = rounds.saturating_sub(last + 1);
            let mut block =
                noises.subcols(last + 1, count) * noises.subcols(last + 1 + lag, count).transpose();
            for i in (0..=last).rev() {
                gram.submatrix_mut(i * n, (i + lag) * n, n, n).copy_from(&block);
                gram.submatrix_mut((i + lag) * n, i * n, n, n).copy_from(block.transpose());
                block += noises.subcols(i, 1) * noises.subcols(i + lag, 1).transpose();
            }
        }
        gram
    }

    /// Shows each round's offset and (x; u) to `visit`, and returns the state after the last.
    pub(super) fn walk(
        &self,
        blocks: MatRef<'_, f64>,
        visit: &mut dyn FnMut(usize, &[f64]),
    ) -> Vec<f64> {
        let policy = row_major(blocks);
        vectorised!((
            simd,
            this: &'a Replay<'a> = self,
            policy: &'a [f64] = &policy,
            visit: &'a mut dyn FnMut(usize, &[f64]) = visit,
        ) -> Vec<f64> {
            let (n, rounds) = (this.dims.states(), this.episode.noise.rounds());
            let mut point = vec![0.0; this.dims.total()];
            let mut next = this.episode.initial_state.clone();
            for offset in 0..rounds {
                let (state, control) = point.split_at_mut(n);
                copy(state, &next);
                let (noise, window) = this.reversed[(rounds - offset - 1) * n..].split_at(n);
                set_dots(simd, control, policy, this.width, &window[..this.width]);
                this.gain.add_to(simd, control, &next);
                visit(offset, &point);
                copy(&mut next, noise);
                this.step.add_to(simd, &mut next, &point);
            }
            next
        })
    }

    /// The totals and the gradient in M. With a `smoothing` width, each cost is replaced by its
    /// Moreau envelope, whose slope at z is a subgradient of the cost at the proximal point.
    pub(super) fn differentiate(
        &mut self,
        blocks: MatRef<'_, f64>,
        cost: &mut dyn Cost,
        smoothing: Option<f64>,
    ) -> (Totals, Mat<f64>) {
        let (n, p) = (self.dims.states(), self.dims.total());
        let mut slopes = std::mem::take(&mut self.slopes);
        slopes.resize(p * self.episode.noise.rounds(), 0.0);
        let (mut total, mut proximal, mut distance) = (0.0, 0.0, 0.0);
        self.walk(blocks, &mut |offset, point| {
            cost.set_round(self.episode.first_round + offset);
            let slope = &mut slopes[offset * p..][..p];
            total += cost.value(&point[..n], &point[n..]);
            let Some(width) = smoothing else {
                let (by_state, by_control) = slope.split_at_mut(n);
                return cost.gradient(&point[..n], &point[n..], by_state, by_control);
            };
            slope.copy_from_slice(point);
            let (state, control) = slope.split_at_mut(n);
            cost.proximal(state, control, width);
            proximal += cost.value(state, control);
            for (entry, z) in slope.iter_mut().zip(point) {
                *entry = (z - *entry) / width;
                distance += width * *entry * *entry;
            }
        });
        self.slopes = slopes;
        let base = if smoothing.is_some() { proximal } else { total };
        let gradient =
            vectorised!((simd, this: &'a Replay<'a> = &*self) -> Vec<f64> { this.backwards(simd) });
        let totals = Totals { cost: total, support: base + distance };
        (totals, MatRef::from_row_major_slice(&gradient, self.dims.inputs(), self.width).to_owned())
    }

    #[inline(always)]
    fn backwards<V: Simd>(&self, simd: V) -> Vec<f64> {
        let (n, m, p) = (self.dims.states(), self.dims.inputs(), self.dims.total());
        let (mut gradient, mut by_action) = (vec![0.0; m * self.width], vec![0.0; m * BATCH]);
        let (mut adjoint, mut earlier) = (vec![0.0; p], vec![0.0; p]);
        for (batch, slopes) in self.slopes.rchunks(BATCH * p).enumerate() {
            for (age, slope) in slopes.rchunks_exact(p).enumerate() {
                copy(&mut adjoint[n..], &slope[n..]);
                self.adjoint.write_to(simd, &mut earlier, &adjoint);
                add_scaled(simd, &mut earlier[..n], 1.0, slope);
                for (input, &value) in earlier[n..].iter().enumerate() {
                    by_action[input * BATCH + age] = value;
                }
                std::mem::swap(&mut adjoint, &mut earlier);
            }
            let windows = &self.reversed[(batch * BATCH + 1) * n..];
            for (row, weights) in
                gradient.chunks_exact_mut(self.width).zip(by_action.chunks_exact(BATCH))
            {
                add_rows(simd, row, windows, n, &weights[..slopes.len() / p]);
            }
        }
        gradient
    }
}
