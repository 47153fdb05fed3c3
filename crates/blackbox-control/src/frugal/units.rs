//! The user's units, and the controller's: those in which Q and R have unit diagonals and the first
//! state is at a distance of 1 from the target. So a change of units changes nothing.

use lds_core::{Mat, MatRef, Weights};
use serde::{Deserialize, Serialize};

/// A state that Q ignores is given this weight, so that it cannot run away unseen.
const LEAST_WEIGHT: f64 = 1e-6;
/// Smaller numbers count as 0, which keeps their squares normal.
const NEGLIGIBLE: f64 = 1e-100;

/// The range of one input. An open end is the largest `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Range {
    pub(super) low: f64,
    pub(super) high: f64,
}

impl Range {
    pub(super) fn new(low: f64, high: f64) -> Self {
        Self { low: low.max(f64::MIN), high: high.min(f64::MAX) }
    }

    pub(super) fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// Infinite if an end is open.
    pub(super) fn width(self) -> f64 {
        let is_open = self.low == f64::MIN || self.high == f64::MAX;
        if is_open { f64::INFINITY } else { self.high - self.low }
    }

    /// Without this share of its width at either end.
    pub(super) fn narrowed(self, share: f64) -> Self {
        let margin = if self.width().is_finite() { share * self.width() } else { 0.0 };
        Self { low: self.low + margin, high: self.high - margin }
    }
}

/// Takes the user's v to (v − origin) · scale/unit, entry by entry.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Axes {
    pub(super) origin: Vec<f64>,
    pub(super) scales: Vec<f64>,
}

impl Axes {
    fn new(weight: MatRef<'_, f64>, origin: Vec<f64>) -> Self {
        let diagonal = || (0..weight.nrows()).map(|i| weight[(i, i)]);
        let least = diagonal().filter(|&entry| entry > 0.0).reduce(f64::min).unwrap_or(1.0);
        Self { origin, scales: diagonal().map(|entry| entry.max(least).sqrt()).collect() }
    }

    pub(super) fn inward(&self, out: &mut [f64], values: &[f64], unit: f64) {
        for (i, entry) in out.iter_mut().enumerate() {
            let scaled =
                ((values[i] - self.origin[i]) / unit * self.scales[i]).clamp(-1e300, 1e300);
            *entry = if scaled.abs() < NEGLIGIBLE { 0.0 } else { scaled };
        }
    }

    pub(super) fn outward(&self, out: &mut [f64], values: &[f64], unit: f64) {
        for (i, entry) in out.iter_mut().enumerate() {
            *entry = self.origin[i] + values[i] / self.scales[i] * unit;
        }
    }

    /// A quadratic form in the controller's units.
    fn form(&self, weight: MatRef<'_, f64>) -> Mat<f64> {
        let size = weight.nrows();
        Mat::from_fn(size, size, |i, j| weight[(i, j)] / self.scales[i] / self.scales[j])
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Units {
    pub(super) outputs: Axes,
    pub(super) inputs: Axes,
    /// It is 0 until a state has been away from the target.
    pub(super) unit: f64,
}

impl Units {
    /// Controls are measured from the point of their range that is nearest to 0.
    pub(super) fn new(weights: &Weights, ranges: &[Range]) -> Self {
        let outputs = Axes::new(weights.q(), vec![0.0; weights.dims().states()]);
        let inputs = Axes::new(weights.r(), ranges.iter().map(|range| range.clamp(0.0)).collect());
        Self { outputs, inputs, unit: 0.0 }
    }

    /// Q and R in the controller's units.
    pub(super) fn weights(&self, weights: &Weights) -> (Mat<f64>, Mat<f64>) {
        let mut q = self.outputs.form(weights.q());
        (0..q.nrows()).for_each(|i| q[(i, i)] += LEAST_WEIGHT);
        (q, self.inputs.form(weights.r()))
    }

    /// The distance between two measurements, in the norm of Q's diagonal.
    pub(super) fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        let parts = from.iter().zip(to).zip(&self.outputs.scales);
        parts.fold(0.0f64, |sum, ((a, b), scale)| sum.hypot((a - b) * scale)).min(1e300)
    }

    /// The scale of each entry of z = (u; s), for this history.
    pub(super) fn regressor_scales(&self, history: usize) -> Vec<f64> {
        [&self.inputs.scales[..], &self.outputs.scales].concat().repeat(history)
    }
}
