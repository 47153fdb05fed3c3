//! How the state answers an action e in u = Kx + e: x_t gains Σ_{j≥1} G_j e_{t−j}, G_j = F^{j−1}B.

use lds_core::{Mat, MatRef, Result, System, solve_lyapunov};
use lds_dense::dense::{beside, identity, row_major};
use lds_dense::kernels::{Operator, Simd, add_rows, set_rows};

use crate::history::History;

/// A model of the closed loop.
#[derive(Clone, Debug)]
pub(crate) enum Response {
    /// A stable F, and B.
    StateSpace { closed: Mat<f64>, input: Mat<f64> },
    /// (G₁ … G_h) side by side, and m.
    Markov { taps: Mat<f64>, inputs: usize },
}

impl Response {
    pub(crate) fn of(model: &System, gain: MatRef<'_, f64>) -> Result<Self> {
        Ok(Self::StateSpace { closed: model.closed_loop(gain)?, input: model.b().to_owned() })
    }

    /// I + Σ G_jᵀ(I + KᵀK)G_j: the energy of (x; u) that a unit action causes.
    pub(crate) fn energy(&self, gain: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let stage = identity(gain.ncols()) + gain.transpose() * gain;
        let mut total = identity(gain.nrows());
        match self {
            Self::StateSpace { closed, input } => {
                total +=
                    input.transpose() * solve_lyapunov(closed.transpose(), stage.as_ref())? * input;
            }
            Self::Markov { taps, inputs } => {
                for start in (0..taps.ncols()).step_by(*inputs) {
                    let tap = taps.subcols(start, *inputs);
                    total += tap.transpose() * &stage * tap;
                }
            }
        }
        Ok(total)
    }
}

/// ξ_t = Σ G_j e_{t−j}: the part of the state that past actions caused.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Echo {
    /// (B F) on the regressor (e; ξ), or the taps on past actions.
    operator: Operator,
    regressor: History,
    recursive: bool,
    value: Vec<f64>,
}

impl Echo {
    pub(crate) fn new(response: &Response) -> Self {
        let (matrix, recursive) = match response {
            Response::StateSpace { closed, input } => {
                (beside(input.as_ref(), closed.as_ref()), true)
            }
            Response::Markov { taps, .. } => (taps.clone(), false),
        };
        let (regressor, value) = (History::new(1, matrix.ncols()), vec![0.0; matrix.nrows()]);
        Self { operator: Operator::new(matrix.as_ref()), regressor, recursive, value }
    }

    /// The latest ξ.
    pub(crate) fn value(&self) -> &[f64] {
        &self.value
    }

    /// Takes e_{t−1} and returns ξ_t.
    #[inline(always)]
    pub(crate) fn advance<V: Simd>(&mut self, simd: V, action: &[f64]) -> &[f64] {
        if self.recursive {
            self.regressor.push(&self.value);
        }
        self.regressor.push(action);
        self.operator.write_to(simd, &mut self.value, self.regressor.window());
        &self.value
    }
}

/// Z_t = Σ G_j ⊗ s_{t−j}: the response to each product of one input and one entry of a signal.
///
/// Entry (r, a, b) is state r's response to playing entry b of the signal on input a.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Filter {
    states: usize,
    /// For each (r, a), the weights of past signals: that entry of B alone, or every tap.
    taps: Vec<f64>,
    depth: usize,
    /// The rows of F, or nothing.
    closed: Vec<f64>,
    current: Vec<f64>,
    previous: Vec<f64>,
}

impl Filter {
    pub(crate) fn new(response: &Response) -> Self {
        let (matrix, inputs, closed) = match response {
            Response::StateSpace { closed, input } => {
                (input, input.ncols(), row_major(closed.as_ref()))
            }
            Response::Markov { taps, inputs } => (taps, *inputs, Vec::new()),
        };
        let (states, depth) = (matrix.nrows(), matrix.ncols() / inputs);
        let tap = |pair: usize, j: usize| matrix[(pair / inputs, j * inputs + pair % inputs)];
        let taps = row_major(Mat::from_fn(states * inputs, depth, tap).as_ref());
        let current = vec![0.0; states * inputs * states];
        Self { states, taps, depth, closed, previous: current.clone(), current }
    }

    /// How many past signals [`Self::advance`] reads.
    pub(crate) fn depth(&self) -> usize {
        self.depth
    }

    /// Takes (s_{t−1}, s_{t−2}, …) and returns Z_t.
    #[inline(always)]
    pub(crate) fn advance<V: Simd>(&mut self, simd: V, past: &[f64]) -> &[f64] {
        let n = self.states;
        std::mem::swap(&mut self.current, &mut self.previous);
        if self.closed.is_empty() {
            self.current.fill(0.0);
        }
        let width = self.current.len() / n;
        for (row, weights) in self.current.chunks_exact_mut(width).zip(self.closed.chunks_exact(n))
        {
            set_rows(simd, row, &self.previous, width, weights);
        }
        for (entries, taps) in
            self.current.chunks_exact_mut(n).zip(self.taps.chunks_exact(self.depth))
        {
            add_rows(simd, entries, past, n, taps);
        }
        &self.current
    }
}
