//! The running estimate of Θ in y⁺ = Θz + w. It guides the control, and guarantees nothing.
//!
//! It is Bayesian least squares on whitened rows. The newest rows are filtered and weighted anew at
//! each refit. A row that leaves that window joins a triangular factor, so memory does not grow.

mod prior;
mod refit;
mod whitening;

use lds_core::Mat;
use lds_dense::TriangularFactor;
use lds_dense::dense::row_major;
use serde::{Deserialize, Serialize};

use super::flat::{multiply, residual, scale, square};
use super::layout::Layout;
use super::timeline::{Timeline, WINDOW};
use prior::Prior;
use whitening::Whitening;

/// A refit is due when the new rows' leverage is this share of p, as it is when t grows by a tenth.
const NEW_LEVERAGE: f64 = 0.1;
/// Or when they miss the model by this share of what the earlier rows did, up to 8192 of them.
const NEW_MISFIT: f64 = 0.2;
const LONG_RUN: usize = 8192;
/// A row is archived at full weight if its leverage is that of one among this many.
const MOST_NOVEL: f64 = 1000.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Estimator {
    layout: Layout,
    prior: Prior,
    whitening: Whitening,
    /// The weighted rows that have left the window.
    archive: TriangularFactor,
    archived: usize,
    /// The weight, in rows, that they were denied for telling nothing new.
    discounted: f64,
    /// The least share of the noise left that any of them is weighted for.
    least_archived: f64,
    /// The greatest share left once the fit was mature.
    most_left: f64,
    /// The least σ² of a mature fit since the filters last started; 0 if there is none.
    calmest: f64,
    /// N, the number of transitions.
    samples: usize,
    /// Θ̂.
    model: Vec<f64>,
    /// R⁻ᵀ, for the posterior precision RᵀR/σ².
    inverse_factor: Vec<f64>,
    /// σ², the variance of one entry of w. 0 before the first fit.
    variance: f64,
    /// A weighted row that misses by more than this is an outlier. 0 if none is.
    outlier: f64,
    new_leverage: f64,
    new_misfit: f64,
    row: Vec<f64>,
    scratch: Vec<f64>,
}

/// What a refit found, beside Θ̂.
pub(super) struct Fit {
    /// R⁻ᵀ. The error of Θ̂z has the covariance ‖R⁻ᵀz‖² Σ.
    pub(super) inverse_factor: Mat<f64>,
    /// Σ, the covariance of w.
    pub(super) noise: Mat<f64>,
    /// The share of it that cannot be foreseen.
    pub(super) unforeseen: f64,
    /// N.
    pub(super) samples: f64,
    /// N, less what the fit has used up.
    pub(super) freedom: f64,
    /// ŵ of the newest rows, or 0 where there was no transition.
    pub(super) residuals: Vec<f64>,
    /// ‖R⁻ᵀz‖² of those rows.
    pub(super) leverages: Vec<f64>,
}

impl Estimator {
    /// With no data, and perhaps an earlier model to start from.
    pub(super) fn new(layout: Layout, inherited: Option<&[f64]>) -> Self {
        let (prior, p) = (Prior::new(layout, inherited), layout.regressors());
        Self {
            layout,
            model: row_major(prior.mean()),
            prior,
            whitening: Whitening::new(),
            archive: TriangularFactor::new(layout.width(), 0.0, 1),
            archived: 0,
            discounted: 0.0,
            least_archived: 1.0,
            most_left: 0.0,
            calmest: 0.0,
            samples: 0,
            inverse_factor: vec![0.0; p * p],
            variance: 0.0,
            outlier: 0.0,
            new_leverage: 0.0,
            new_misfit: 0.0,
            row: vec![0.0; layout.width()],
            scratch: vec![0.0; p],
        }
    }

    pub(super) fn samples(&self) -> usize {
        self.samples
    }

    /// Whether one refit differs little from the last, so that it can start from there.
    pub(super) fn is_grown(&self) -> bool {
        self.samples > (3 * self.layout.regressors()).max(64)
    }

    /// Θ̂, by rows.
    pub(super) fn model(&self) -> &[f64] {
        &self.model
    }

    /// The largest ‖z‖² that it has seen.
    pub(super) fn reach(&self) -> f64 {
        self.prior.reach()
    }

    /// R⁻ᵀ, by rows.
    pub(super) fn inverse_factor(&self) -> &[f64] {
        &self.inverse_factor
    }

    /// The mean of ‖w‖².
    pub(super) fn noise(&self) -> f64 {
        self.variance * self.layout.outputs as f64
    }

    /// Whether the rows since the last refit have told enough for another.
    pub(super) fn has_news(&self) -> bool {
        self.new_leverage > NEW_LEVERAGE * self.layout.regressors() as f64
            || self.new_misfit > NEW_MISFIT * self.noise() * self.samples.min(LONG_RUN) as f64
    }

    /// Takes the row of this age, if it is a transition.
    pub(super) fn observe(&mut self, timeline: &Timeline, age: usize) {
        if timeline.depth(age) == 0 {
            return;
        }
        self.samples += 1;
        self.prior.observe(timeline.from(age));
        self.new_misfit += self.weigh(timeline, age);
        self.new_leverage += self.leverage();
    }

    /// ‖R⁻ᵀz‖² for the z in `row`.
    fn leverage(&mut self) -> f64 {
        multiply(&mut self.scratch, &self.inverse_factor, &self.row[self.layout.outputs..]);
        square(&self.scratch)
    }

    /// Takes note that so many rows of the window are no longer transitions.
    pub(super) fn withdraw(&mut self, rows: usize) {
        self.samples = self.samples.saturating_sub(rows);
        self.new_leverage += (rows * self.layout.regressors()) as f64;
    }

    /// Archives the row that has just left the window, at less weight if it tells less than a usual
    /// one. Otherwise a long calm, in which noise can pose as any plant, would wear away what a few
    /// large rows have shown.
    pub(super) fn retire(&mut self, timeline: &Timeline) {
        if timeline.depth(WINDOW) == 0 {
            return;
        }
        let miss = self.weigh(timeline, WINDOW);
        let trust = if self.outlier > 0.0 { (self.outlier / miss).min(1.0) } else { 1.0 };
        let usual = self.layout.regressors() as f64 / (self.samples as f64).min(MOST_NOVEL);
        let novelty = (self.leverage() / usual).min(1.0);
        scale(&mut self.row, trust * novelty.sqrt());
        self.archive.push(&mut self.row);
        self.discounted += 1.0 - novelty;
        self.least_archived = self.least_archived.min(self.whitening.leaves());
        self.archived += 1;
    }

    /// The filtered z of the coming round, if this control is played.
    pub(super) fn next_regressors(&self, control: &[f64], timeline: &Timeline) -> Vec<f64> {
        let (layout, lags) = (self.layout, self.whitening.short.filter.order());
        let past = &timeline.from(0)[..layout.states() + lags * layout.stride()];
        let mut filtered = vec![0.0; layout.regressors()];
        self.whitening.short.filter.apply(
            &mut filtered,
            &[control, past].concat(),
            layout.stride(),
        );
        filtered
    }

    /// Leaves the weighted row of this age in `row`, and returns the square of its miss.
    fn weigh(&mut self, timeline: &Timeline, age: usize) -> f64 {
        let (layout, depth) = (self.layout, timeline.depth(age));
        self.whitening.row(&mut self.row, timeline.from(age), layout.stride(), depth);
        let miss = &mut self.scratch[..layout.outputs];
        residual(miss, &self.model, &self.row);
        square(miss)
    }
}
