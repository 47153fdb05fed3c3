//! The constant control v that holds a target, in u = K(s − target) + v.
//!
//! Bars are recent means. Whatever constant forces act, the model says that the loop will settle at
//!
//! ```text
//! s̄ + (I − F)⁻¹(s̄⁺ − s̄ + B(v − v̄)),
//! ```
//!
//! and v is chosen to bring that nearest to the target, with the settled control inside its range.
//! At rest s̄⁺ = s̄ and v = v̄, so an error in the model leaves no error in the state. The means are
//! of the controls that really acted, so nothing winds up.

use lds_core::{Mat, MatRef};
use lds_dense::dense::{column, identity, row_major, solve, trace};
use serde::{Deserialize, Serialize};

use super::feedback::Feedback;
use crate::frugal::fit::Fit;
use crate::frugal::flat::{approach, matrix, residual, trace_product};
use crate::frugal::layout::Layout;
use crate::frugal::units::Range;

/// The means look back this many rounds.
const MEMORY: f64 = 40.0;
/// A plant that needs feedback must have room for it, so its holding control stays this share of
/// the range away from either end.
const RESERVE: f64 = 0.025;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::frugal) struct Holding {
    layout: Layout,
    /// The mean row (ȳ⁺; ū; s̄), which starts with s̄⁺.
    mean: Vec<f64>,
    rows: usize,
    /// The mean of the recent v. Where the model is in doubt, v stays near it.
    anchor: Vec<f64>,
    /// Whether the matrices below, all by rows, belong to the present gain.
    is_designed: bool,
    /// Takes a constant force on s to the settled (y; u), less their means.
    response: Vec<f64>,
    /// The same for v.
    steering: Vec<f64>,
    /// Q.
    weight: Vec<f64>,
    /// The price of moving v from its anchor.
    inertia: Vec<f64>,
    reserve: f64,
}

/// What [`Holding::add_to`] needs to know.
pub(in crate::frugal) struct Aim<'a> {
    /// The target, as a state.
    pub(in crate::frugal) reference: &'a [f64],
    /// K, by rows.
    pub(in crate::frugal) gain: &'a [f64],
    pub(in crate::frugal) ranges: &'a [Range],
}

impl Holding {
    pub(in crate::frugal) fn new(layout: Layout) -> Self {
        let (q, m) = (layout.outputs, layout.inputs);
        Self {
            layout,
            mean: vec![0.0; layout.width()],
            rows: 0,
            anchor: vec![0.0; m],
            is_designed: false,
            response: vec![0.0; (q + m) * layout.states()],
            steering: vec![0.0; (q + m) * m],
            weight: vec![0.0; q * q],
            inertia: vec![0.0; m * m],
            reserve: 0.0,
        }
    }

    /// Takes a transition.
    pub(in crate::frugal) fn observe(&mut self, row: &[f64]) {
        self.rows += 1;
        approach(&mut self.mean, row, (self.rows as f64).min(MEMORY).recip());
    }

    /// Starts the means again, since the plant has changed.
    pub(in crate::frugal) fn forget(&mut self) {
        self.rows = 0;
    }

    /// The constant part of the noise, for this model.
    pub(in crate::frugal) fn offset(&self, out: &mut [f64], model: &[f64]) {
        residual(out, model, &self.mean);
    }

    /// Keeps v at its anchor until the next design.
    pub(in crate::frugal) fn suspend(&mut self) {
        self.is_designed = false;
    }

    /// F must be stable.
    pub(in crate::frugal) fn design(
        &mut self,
        b: MatRef<'_, f64>,
        fit: &Fit,
        feedback: &Feedback,
        weight: MatRef<'_, f64>,
        needs_feedback: bool,
    ) {
        let (q, m, n) = (self.layout.outputs, self.layout.inputs, self.layout.states());
        let closed = &feedback.closed * (1.0 - (10.0 * fit.samples).recip());
        let Some(settle) = solve((identity(n) - closed).as_ref(), identity(n).as_ref()) else {
            return;
        };
        let mut response = Mat::zeros(q + m, n);
        response.subrows_mut(0, q).copy_from(settle.subrows(0, q));
        response.subrows_mut(q, m).copy_from(&feedback.gain * &settle);
        let mut steering = &response * b;
        (0..m).for_each(|i| steering[(q + i, i)] += 1.0);

        let (to_output, by_control) = (settle.submatrix(0, 0, q, q), steering.subrows(0, q));
        let noise_cost = trace_product(
            (to_output.transpose() * weight * to_output).as_ref(),
            fit.noise.as_ref(),
        );
        let strength = trace((by_control.transpose() * weight * by_control).as_ref());
        let inertia = &feedback.doubt * noise_cost + identity(m) * (1e-8 * strength);
        self.response = row_major(response.as_ref());
        self.steering = row_major(steering.as_ref());
        self.weight = row_major(weight);
        self.inertia = row_major(inertia.as_ref());
        self.reserve = if needs_feedback { RESERVE } else { 0.0 };
        self.is_designed = true;
    }

    /// control += v. Returns the square of the distance from the target at which the model expects
    /// to settle, if it has an opinion.
    pub(in crate::frugal) fn add_to(&mut self, control: &mut [f64], aim: &Aim<'_>) -> Option<f64> {
        let plan = (self.is_designed && self.rows > 0).then(|| self.plan(aim)).flatten();
        let hold = plan.as_ref().map_or(&self.anchor[..], |(hold, _)| hold.col_as_slice(0));
        control.iter_mut().zip(hold).for_each(|(entry, hold)| *entry += hold);
        let (hold, miss) = plan?;
        approach(&mut self.anchor, hold.col_as_slice(0), MEMORY.recip());
        Some(miss)
    }

    fn plan(&self, aim: &Aim<'_>) -> Option<(Mat<f64>, f64)> {
        let (q, m, n) = (self.layout.outputs, self.layout.inputs, self.layout.states());
        let (control, state) = (column(&self.mean[q..q + m]), column(&self.mean[q + m..]));
        let error = state - column(aim.reference);
        let played = control - matrix(aim.gain, m) * &error;
        let steering = matrix(&self.steering, q + m);
        // Where (y − target; u) would settle if v stayed at its anchor.
        let mut settled = matrix(&self.response, q + m) * (column(&self.mean[..n]) - state)
            + steering * (column(&self.anchor) - played);
        (0..q).for_each(|i| settled[(i, 0)] += error[(i, 0)]);
        (0..m).for_each(|i| settled[(q + i, 0)] += control[(i, 0)]);

        let (by_output, by_control) = steering.split_at_row(q);
        let weighted = by_output.transpose() * matrix(&self.weight, q);
        let mut curvature = &weighted * by_output + matrix(&self.inertia, m);
        let mut slope = weighted * settled.subrows(0, q);
        let stiffness = 1e8 * trace(curvature.as_ref());
        let mut is_pinned = vec![false; m];
        loop {
            let change = -solve(curvature.as_ref(), slope.as_ref())?;
            let outcome = &settled + steering * &change;
            let bound = |i: usize| aim.ranges[i].narrowed(self.reserve).clamp(outcome[(q + i, 0)]);
            let excess = |i: usize| (outcome[(q + i, 0)] - bound(i)).abs();
            let outside = (0..m).filter(|&i| !is_pinned[i] && excess(i) > 0.0);
            let Some(worst) = outside.max_by(|&i, &j| excess(i).total_cmp(&excess(j))) else {
                let miss = outcome.subrows(0, q).squared_norm_l2();
                return Some((change + column(&self.anchor), miss));
            };
            // That input settles at the end of its range, and the others do what they can.
            let row = by_control.subrows(worst, 1);
            let pull = row.transpose() * (stiffness / (row.squared_norm_l2() + 1e-12));
            slope += &pull * (settled[(q + worst, 0)] - bound(worst));
            curvature += pull * row;
            is_pinned[worst] = true;
        }
    }
}
