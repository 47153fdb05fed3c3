//! The two warnings that take time to show: a target out of reach, and a saturated input.

use serde::{Deserialize, Serialize};

use super::flat::{square, square_distance};
use super::units::Range;
use crate::Warning;

/// The error is averaged over stretches of this many rounds.
const STRETCH: usize = 50;
/// It has settled once this many stretches in a row agree to a quarter of it.
const AGREEING: usize = 3;
/// An error below this share of the largest since the target was set does not count.
const NEGLIGIBLE: f64 = 1e-3;
/// Probes lift about every other control off the end, so this takes twice as many rounds to reach.
const SATURATED_ROUNDS: usize = 50;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Lookout {
    /// The mean of y − target over this stretch so far, and over the last.
    mean: Vec<f64>,
    last_mean: Vec<f64>,
    /// The share of this stretch's rounds in which the model expected the error to stay.
    resigned: f64,
    rounds: usize,
    agreeing: usize,
    largest: f64,
    /// For how many rounds each input has been at an end of its range.
    saturated: Vec<usize>,
}

impl Lookout {
    pub(super) fn new(outputs: usize, inputs: usize) -> Self {
        Self {
            mean: vec![0.0; outputs],
            last_mean: vec![0.0; outputs],
            resigned: 0.0,
            rounds: 0,
            agreeing: 0,
            largest: 0.0,
            saturated: vec![0; inputs],
        }
    }

    /// Takes y − target, and the square of the distance at which the model expects to settle.
    /// Returns the mean error, once, when it has settled there.
    pub(super) fn settled_error(
        &mut self,
        error: impl Iterator<Item = f64>,
        expected: Option<f64>,
    ) -> Option<&[f64]> {
        let mut size = 0.0;
        for (mean, entry) in self.mean.iter_mut().zip(error) {
            *mean += entry / STRETCH as f64;
            size += entry * entry;
        }
        self.largest = self.largest.max(size);
        let is_resigned = expected.is_some_and(|miss| miss > 0.25 * square(&self.last_mean));
        self.resigned += f64::from(is_resigned) / STRETCH as f64;
        self.rounds += 1;
        if self.rounds < STRETCH {
            return None;
        }
        let size = square(&self.mean);
        let agrees = self.resigned > 0.9
            && size > NEGLIGIBLE.powi(2) * self.largest
            && 16.0 * square_distance(&self.mean, &self.last_mean) < size;
        // Once it has been said, it is not said again for this target.
        if agrees || self.agreeing >= AGREEING {
            self.agreeing = (self.agreeing + 1).min(AGREEING + 1);
        } else {
            self.agreeing = 0;
        }
        std::mem::swap(&mut self.mean, &mut self.last_mean);
        self.mean.fill(0.0);
        (self.rounds, self.resigned) = (0, 0.0);
        (self.agreeing == AGREEING).then_some(&self.last_mean)
    }

    /// Takes the round's control.
    pub(super) fn saturation(&mut self, control: &[f64], ranges: &[Range]) -> Option<Warning> {
        let mut warning = None;
        for (i, (rounds, range)) in self.saturated.iter_mut().zip(ranges).enumerate() {
            // Probes still step inwards from the end, so the outer sixth counts as the end.
            let is_at_end = control[i] == range.low || control[i] == range.high;
            let is_near_end = range.narrowed(1.0 / 6.0).clamp(control[i]) != control[i];
            *rounds = if is_near_end || is_at_end { *rounds + usize::from(is_at_end) } else { 0 };
            if is_at_end && *rounds == SATURATED_ROUNDS {
                warning = Some(Warning::Saturated { input: i + 1, rounds: SATURATED_ROUNDS });
            }
        }
        warning
    }
}
