//! What is believed before the data: Θ is near (0, αI), by τ_j in column j, and the noise is of
//! the size of the first steps.
//!
//! α and each τ_j are learnt by MacKay's evidence updates, so a slow plant gets a narrow prior about
//! the identity, and a badly scaled one a wide prior where it needs one.

use lds_core::{Mat, MatRef};
use lds_dense::dense::row_major;
use serde::{Deserialize, Serialize};

use crate::frugal::flat::{matrix, square, square_distance};
use crate::frugal::layout::Layout;

/// The share of a typical early step that is put down to noise, in variance.
const NOISE_SHARE: f64 = 0.1;
/// What is left of that guess for ever. It keeps a fit without noise from being infinitely sure.
const NOISE_FLOOR: f64 = 1e-10;
/// A step counts as at least this share of the first measurement, in variance.
const LEAST_STEP: f64 = 1e-4;
/// τ_j² of a state's column stays in this range about its first guess.
const SPREAD_RANGE: (f64, f64) = (1e-6, 3.0);
/// After this many samples for each unknown the top of that range rises, as this power of their
/// number. A state that is always small can have a vast coefficient, which only many rows can show.
const WIDENING: (f64, i32) = (4.0, 8);
/// The weight of a column's peers in its τ_j², in samples.
const PEERS: f64 = 0.5;
/// α is 1, give or take this variance.
const PERSISTENCE_VARIANCE: f64 = 0.1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Prior {
    layout: Layout,
    /// The mean of Θ.
    mean: Vec<f64>,
    /// α.
    persistence: f64,
    /// Whether the mean is an earlier model, and stays as it is.
    is_inherited: bool,
    /// τ_j², or 0 before the first fit.
    spreads: Vec<f64>,
    sizes: Sizes,
}

/// How large the data have been.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Sizes {
    first_output: f64,
    /// Σ 1/‖y⁺ − y‖ over the first rows. The small steps tell most about the noise.
    inverse_steps: f64,
    early_rows: usize,
    rows: usize,
    /// Σ‖y⁺ − y‖².
    steps: f64,
    /// Σ‖u‖².
    controls: f64,
    /// The largest ‖z‖².
    reach: f64,
    /// The largest ‖y⁺ − y‖² as a multiple of the reach, or 1.
    gain: f64,
}

impl Prior {
    pub(super) fn new(layout: Layout, inherited: Option<&[f64]>) -> Self {
        let (q, p) = (layout.outputs, layout.regressors());
        let persisting = Mat::from_fn(q, p, |i, j| f64::from(j == layout.inputs + i));
        Self {
            layout,
            mean: inherited.map_or_else(|| row_major(persisting.as_ref()), <[f64]>::to_vec),
            persistence: 1.0,
            is_inherited: inherited.is_some(),
            spreads: vec![0.0; p],
            sizes: Sizes { gain: 1.0, ..Sizes::default() },
        }
    }

    pub(super) fn mean(&self) -> MatRef<'_, f64> {
        matrix(&self.mean, self.layout.outputs)
    }

    /// The largest ‖z‖² so far.
    pub(super) fn reach(&self) -> f64 {
        self.sizes.reach
    }

    /// Takes note of a row's sizes.
    pub(super) fn observe(&mut self, row: &[f64]) {
        let (layout, sizes) = (self.layout, &mut self.sizes);
        let (next, regressors) = row[..layout.width()].split_at(layout.outputs);
        let (control, state) = regressors.split_at(layout.inputs);
        let step = square_distance(next, state);
        if sizes.early_rows == 0 {
            sizes.first_output = square(&state[..next.len()]).max(1e-200);
        }
        if sizes.early_rows < 4 * layout.regressors() {
            sizes.early_rows += 1;
            sizes.inverse_steps += (step + LEAST_STEP * sizes.first_output).sqrt().recip();
        }
        sizes.rows += 1;
        sizes.steps += step;
        sizes.controls += square(control);
        sizes.reach = sizes.reach.max(square(regressors)).max(1e-200);
        sizes.gain = sizes.gain.max(step / sizes.reach).min(1e24);
    }

    /// The variance of one entry of the noise, as a sample that fades once `freedom` samples are
    /// left over from the fit.
    pub(super) fn noise(&self, freedom: f64) -> f64 {
        let step = (self.sizes.early_rows as f64 / self.sizes.inverse_steps).powi(2);
        NOISE_SHARE * step / self.layout.outputs as f64 * ((-freedom).exp() + NOISE_FLOOR)
    }

    /// The first guess at τ_j². The controls may be behind every step so far, and no more: that
    /// is what lets the probes grow until their effect shows.
    fn guess(&self, column: usize) -> f64 {
        let Sizes { steps, controls, gain, .. } = self.sizes;
        let input_gain = (steps / controls).clamp(1e-24, 1e24);
        let input_gain = if input_gain.is_nan() { 1.0 } else { input_gain };
        (if self.layout.is_input(column) { input_gain } else { gain }) / self.layout.outputs as f64
    }

    /// τ_j².
    pub(super) fn spread(&self, column: usize) -> f64 {
        let (learnt, guess) = (self.spreads[column], self.guess(column));
        if self.layout.is_input(column) || learnt == 0.0 {
            learnt.max(guess)
        } else {
            let age = self.sizes.rows as f64 / (WIDENING.0 * self.layout.regressors() as f64);
            let top = SPREAD_RANGE.1 * age.clamp(1.0, 30.0).powi(WIDENING.1);
            learnt.max(SPREAD_RANGE.0 * guess).min(top * guess)
        }
    }

    /// Learns from a fit. `determined` is the share of each column that the data decided.
    pub(super) fn update(&mut self, model: MatRef<'_, f64>, determined: &[f64]) {
        let (layout, offset) = (self.layout, model - self.mean());
        let (q, m, p) = (layout.outputs, layout.inputs, layout.regressors());
        let deviation = |j: usize| offset.col(j).squared_norm_l2() / q as f64;
        if !self.is_inherited {
            let mut precision = PERSISTENCE_VARIANCE.recip();
            let mut pull = precision * (1.0 - self.persistence);
            for i in 0..q {
                pull += offset[(i, m + i)] / self.spread(m + i);
                precision += determined[m + i] / self.spread(m + i);
            }
            self.persistence = (self.persistence + pull / precision).clamp(0.0, 1.0);
            (0..q).for_each(|i| self.mean[i * p + m + i] = self.persistence);
        }
        let states = || (0..p).filter(|&j| !layout.is_input(j));
        let typical = (states().map(deviation).sum::<f64>() + self.guess(m))
            / (states().map(|j| determined[j]).sum::<f64>() + 1.0);
        for (j, share) in determined.iter().enumerate() {
            let peers = if layout.is_input(j) { self.guess(j) } else { typical };
            self.spreads[j] = (deviation(j) + PEERS * peers) / (share + PEERS);
        }
    }
}
