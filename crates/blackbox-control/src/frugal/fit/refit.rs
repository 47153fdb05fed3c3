//! One refit: a few passes of "weigh the rows, solve for Θ, update the prior and the filter".

use lds_core::{Mat, MatRef};
use lds_dense::TriangularFactor;
use lds_dense::dense::{identity, invert_upper, row_major, trace};

use super::whitening::{Evidence, SHORT_LAGS, Stage, Whitening, improve};
use super::{Estimator, Fit};
use crate::frugal::filter::Filter;
use crate::frugal::flat::{columns, matrix, scale, square};
use crate::frugal::timeline::{MAX_LAGS, Timeline, WINDOW};

/// A row that misses by this many times the mean, in variance, counts for less.
const OUTLIER: f64 = 5.0;
/// Each row also counts this much unfiltered, which decides what the filter cannot see.
const UNFILTERED: f64 = 0.02;
/// No filter is believed to leave less than 0.3/N² of the noise, nor less than the second figure.
const LEAST_LEFT: (f64, f64) = (0.3, 1e-8);
/// Nor less than 0.01λ + 0.1λ², if a mature fit once left the share λ. Noise that reacts to the state
/// can look perfectly regular for a while, and a fit that believed it would forget the plant.
const SUSPICION: (f64, f64) = (0.01, 0.1);
/// The archive's rows may weigh at most this many times what new ones do.
const RELAPSE: f64 = 100.0;
/// The long filter is tried from this many rows on. It must have more than five lags, and leave
/// less than half of what the short one does.
const LONG_FROM: usize = 48;
/// This share of Σ is spread over all directions, since noise may come from where it has not yet.
const ISOTROPIC: f64 = 0.03;
/// Noise that seems to have grown this much, in variance, may be the fit's own error, which a filter
/// can hide by cancelling the plant's poles. The filters then start again.
const SWELLING: f64 = 25.0;
/// Rows are reflected into a factor this many at a time.
const BATCH: usize = 32;

/// The rows that a refit sees.
struct Window<'a> {
    timeline: &'a Timeline,
    /// Up to and with the oldest transition.
    rows: usize,
    /// ‖z‖² as a multiple of its mean, or 1. A large row misses by more without being an outlier.
    excuses: Vec<f64>,
    /// The factor of the unfiltered rows, at their weight.
    unfiltered: TriangularFactor,
}

/// Θ̂ for given rows and a given prior.
struct Solution {
    /// R⁻¹.
    inverse: Mat<f64>,
    /// The sum of the outer products of the weighted residuals.
    scatter: Mat<f64>,
    /// The mean of their squared norms.
    misfit: f64,
    freedom: f64,
}

impl Estimator {
    /// Refits, unless there is nothing to fit or the numbers have left `f64`.
    pub(in crate::frugal) fn refit(&mut self, timeline: &Timeline) -> Option<Fit> {
        (self.new_leverage, self.new_misfit) = (0.0, 0.0);
        let window = self.window(timeline)?;
        if self.variance == 0.0 {
            self.variance = self.prior.noise(0.0);
        }
        let has_swollen = self.calmest > 0.0 && self.variance > SWELLING * self.calmest;
        if has_swollen {
            self.archive.scale(self.least_archived.sqrt());
            (self.whitening, self.least_archived) = (Whitening::new(), 1.0);
            self.calmest = self.variance;
        }
        let passes = if self.is_grown() { 2 } else { 3 };
        for remaining in (1..passes).rev() {
            let (solution, trust) = self.solve(&window)?;
            let residuals = self.residuals(&window);
            self.improve_filter(&window, &solution, &residuals, &trust);
            self.measure(&window, &solution, &residuals, &trust, remaining == 1);
        }
        let (solution, trust) = self.solve(&window)?;
        let residuals = self.residuals(&window);
        self.measure(&window, &solution, &residuals, &trust, false);
        Some(self.conclude(&window, solution, residuals))
    }

    fn window<'a>(&self, timeline: &'a Timeline) -> Option<Window<'a>> {
        let (q, width) = (self.layout.outputs, self.layout.width());
        let rows = (0..WINDOW).rfind(|&age| timeline.depth(age) > 0)? + 1;
        let mut plain = vec![0.0; rows * width];
        let mut excuses = vec![0.0; rows];
        for age in (0..rows).filter(|&age| timeline.depth(age) > 0) {
            let row = &timeline.from(age)[..width];
            self.place(&mut plain, age, row, UNFILTERED.sqrt());
            excuses[age] = square(&row[q..]);
        }
        let mean = excuses.iter().sum::<f64>() / rows as f64;
        excuses.iter_mut().for_each(|size| *size = (*size / mean).max(1.0));
        let mut unfiltered = TriangularFactor::new(width, 0.0, BATCH);
        unfiltered.push(&mut plain);
        Some(Window { timeline, rows, excuses, unfiltered })
    }

    /// Writes the row (y; z) as (zᵀ yᵀ), which is the order that a QR factor needs.
    fn place(&self, stack: &mut [f64], at: usize, row: &[f64], weight: f64) {
        let (output, regressors) = row.split_at(self.layout.outputs);
        let (front, back) = stack[at * row.len()..][..row.len()].split_at_mut(regressors.len());
        front.iter_mut().zip(regressors).for_each(|(out, entry)| *out = weight * entry);
        back.iter_mut().zip(output).for_each(|(out, entry)| *out = weight * entry);
    }

    /// The weighted rows of the window, and the root of the trust in each.
    fn weighted_rows(&mut self, window: &Window<'_>, stack: &mut [f64]) -> Vec<f64> {
        let (q, p) = (self.layout.outputs, self.layout.regressors());
        let (timeline, stride) = (window.timeline, self.layout.stride());
        // Rows overlap, so filtering the record once filters them all.
        let filtered = |stage: &Stage| {
            let mut record = vec![0.0; window.rows * stride + self.layout.width()];
            stage.filter.apply(&mut record, timeline.from(0), stride);
            record
        };
        let (short, long) = (filtered(&self.whitening.short), filtered(&self.whitening.long));
        for age in (0..window.rows).filter(|&age| timeline.depth(age) > 0) {
            let (record, leaves) = match self.whitening.stage(timeline.depth(age)) {
                Some(stage) if stage.filter.order() > SHORT_LAGS => (&long[..], stage.leaves),
                Some(stage) => (&short[..], stage.leaves),
                None => (timeline.from(0), 1.0),
            };
            self.place(stack, age, &record[age * stride..][..q + p], leaves.sqrt().recip());
        }

        let mut trust = vec![1.0; window.rows];
        if self.samples > 2 * p {
            let misses = self.misses(&stack[..window.rows * (q + p)]);
            self.outlier = OUTLIER * misses.squared_norm_l2() / window.rows as f64;
            for (age, trust) in trust.iter_mut().enumerate() {
                let (miss, most) =
                    (square(misses.col_as_slice(age)), self.outlier * window.excuses[age]);
                if miss > most {
                    *trust = most / miss;
                    scale(&mut stack[age * (q + p)..][..q + p], *trust);
                }
            }
        }
        trust
    }

    /// y − Θ̂z for each row (zᵀ yᵀ), as columns.
    fn misses(&self, rows: &[f64]) -> Mat<f64> {
        let rows = matrix(rows, rows.len() / self.layout.width());
        let (regressors, outputs) = rows.transpose().split_at_row(self.layout.regressors());
        outputs - matrix(&self.model, self.layout.outputs) * regressors
    }

    /// Sets Θ̂ and updates the prior. The prior enters as p more rows.
    fn solve(&mut self, window: &Window<'_>) -> Option<(Solution, Vec<f64>)> {
        let (q, p) = (self.layout.outputs, self.layout.regressors());
        let archived = if self.archived > 0 { q + p } else { 0 };
        let mut data = vec![0.0; (window.rows + archived) * (q + p)];
        let trust = self.weighted_rows(window, &mut data);
        for (at, row) in (window.rows..).zip(self.archive.rows().take(archived)) {
            self.place(&mut data, at, row, 1.0);
        }
        let ridges: Vec<f64> = (0..p).map(|j| self.variance / self.prior.spread(j)).collect();
        let mut stack = vec![0.0; p * (q + p)];
        for (j, (row, ridge)) in stack.chunks_exact_mut(q + p).zip(&ridges).enumerate() {
            row[j] = ridge.sqrt();
            (0..q).for_each(|i| row[p + i] = row[j] * self.prior.mean()[(i, j)]);
        }
        stack.extend_from_slice(&data);
        let mut factor = window.unfiltered.clone();
        factor.push(&mut stack);

        let factor = factor.matrix();
        let inverse = invert_upper(factor.submatrix(0, 0, p, p));
        let model = factor.submatrix(0, p, p, q).transpose() * inverse.transpose();
        if !(model.is_all_finite() && inverse.is_all_finite()) {
            return None;
        }
        self.model = row_major(model.as_ref());
        let share = |j: usize| (1.0 - ridges[j] * inverse.row(j).squared_norm_l2()).max(0.0);
        let determined: Vec<f64> = (0..p).map(share).collect();
        self.prior.update(model.as_ref(), &determined);

        let freedom = (self.samples as f64 - determined.iter().sum::<f64>()).max(0.0);
        let misses = self.misses(&data);
        let scatter = &misses * misses.transpose() + identity(q) * self.prior.noise(freedom);
        let misfit = trace(scatter.as_ref()) / ((freedom - self.discounted).max(0.0) + 1.0);
        Some((Solution { inverse, scatter, misfit, freedom }, trust))
    }

    /// The rows of the window and those that its filters reach back to, as columns.
    fn reached<'a>(&self, window: &Window<'a>) -> MatRef<'a, f64> {
        let count = window.rows + MAX_LAGS;
        columns(window.timeline.from(0), self.layout.width(), count, self.layout.stride())
    }

    /// ŵ of those rows, or 0 where there was no transition.
    fn residuals(&self, window: &Window<'_>) -> Vec<f64> {
        let q = self.layout.outputs;
        let (outputs, regressors) = self.reached(window).split_at_row(q);
        let mut residuals = row_major((outputs - matrix(&self.model, q) * regressors).transpose());
        for (age, residual) in residuals.chunks_exact_mut(q).enumerate() {
            if window.timeline.depth(age) == 0 {
                scale(residual, 0.0);
            }
        }
        residuals
    }

    /// R⁻ᵀz of those rows, as columns.
    fn whitened_regressors(&self, window: &Window<'_>, solution: &Solution) -> Mat<f64> {
        solution.inverse.transpose() * self.reached(window).split_at_row(self.layout.outputs).1
    }

    fn improve_filter(
        &mut self,
        window: &Window<'_>,
        solution: &Solution,
        residuals: &[f64],
        trust: &[f64],
    ) {
        if self.whitening.is_long() || solution.freedom <= 1.0 {
            return;
        }
        let root = self.whitening.short.leaves.sqrt().recip();
        let weight = |age| f64::from(window.timeline.depth(age) > SHORT_LAGS) * root * trust[age];
        let evidence = Evidence {
            residuals,
            outputs: self.layout.outputs,
            regressors: &row_major(self.whitened_regressors(window, solution).transpose()),
            unknowns: self.layout.regressors(),
            weights: &(0..window.rows).map(weight).collect::<Vec<_>>(),
            misfit: solution.misfit,
            noise: self.noise(),
        };
        improve(&mut self.whitening.short.filter, &evidence);
    }

    /// Sets σ² and what each filter leaves of it, and perhaps looks for a long filter.
    fn measure(
        &mut self,
        window: &Window<'_>,
        solution: &Solution,
        residuals: &[f64],
        trust: &[f64],
        seeks_long: bool,
    ) {
        let (q, samples) = (self.layout.outputs, self.samples as f64);
        let prior = self.prior.noise(solution.freedom);
        // The variance that a filter leaves, corrected for what the fit has used up.
        let variance = |filter: &Filter, is_robust: bool| {
            let mut left = vec![0.0; window.rows * q];
            filter.apply(&mut left, residuals, q);
            let (mut sum, mut count) = (0.0, 0.0);
            for age in (0..window.rows).filter(|&age| window.timeline.depth(age) > filter.order()) {
                let weight = if is_robust { trust[age].powi(2) } else { 1.0 };
                sum += weight * square(&left[age * q..][..q]);
                count += q as f64;
            }
            (sum / count * samples + prior) / (solution.freedom + 1.0)
        };
        let raw = variance(&Filter::zero(0), false);
        let least = LEAST_LEFT.0 / samples.max(10.0).powi(2)
            + LEAST_LEFT.1
            + self.most_left * (SUSPICION.0 + SUSPICION.1 * self.most_left);
        // A filter that no row can take yet has a variance of NaN, and leaves everything.
        let stage = |filter: Filter| Stage {
            filter,
            leaves: (variance(&filter, true) / raw + least).min(1.0),
        };
        let short = stage(self.whitening.short.filter);
        if seeks_long && window.rows >= LONG_FROM {
            let long = stage(Filter::fit(&residuals[..recent(window) * q], q));
            let is_better =
                long.filter.order() > SHORT_LAGS + 2 && long.leaves < 0.5 * short.leaves;
            self.whitening.long = if is_better { long } else { Stage::idle(0) };
        }
        self.whitening.short = short;
        let overall = solution.misfit / q as f64;
        let variance = if self.archived > 0 { raw.max(overall) } else { raw };
        if variance.is_normal() {
            self.variance = variance;
        }
    }

    /// Noise that is now less foreseeable than it seemed was not as tame as the archive believes.
    fn weigh_history(&mut self, freedom: f64) {
        let leaves = self.whitening.leaves();
        if freedom > (3 * self.layout.regressors() + 20) as f64 {
            self.most_left = self.most_left.max(leaves);
            let calmest = if self.calmest > 0.0 { self.calmest } else { self.variance };
            self.calmest = calmest.min(self.variance);
        }
        let excess = leaves / (RELAPSE * self.least_archived);
        if excess > 1.0 {
            self.archive.scale(excess.sqrt().recip());
            self.least_archived *= excess;
        }
    }

    fn conclude(
        &mut self,
        window: &Window<'_>,
        solution: Solution,
        mut residuals: Vec<f64>,
    ) -> Fit {
        let q = self.layout.outputs;
        self.weigh_history(solution.freedom);
        let whitened = self.whitened_regressors(window, &solution);
        let leverage =
            |age| f64::from(window.timeline.depth(age) > 0) * square(whitened.col_as_slice(age));
        let shape = &solution.scatter * (q as f64 / trace(solution.scatter.as_ref()));
        self.inverse_factor = row_major(solution.inverse.transpose());
        residuals.truncate(recent(window) * q);
        Fit {
            inverse_factor: solution.inverse.transpose().to_owned(),
            noise: (shape + identity(q) * ISOTROPIC) * self.variance,
            unforeseen: self.whitening.leaves(),
            samples: self.samples as f64,
            freedom: solution.freedom,
            leverages: (0..recent(window)).map(leverage).collect(),
            residuals,
        }
    }
}

/// The rows that tell what the noise is like now. The first fifth of a run does not.
fn recent(window: &Window<'_>) -> usize {
    if window.rows == WINDOW { WINDOW } else { (window.rows * 4 / 5).max(4) }
}
