//! The last few hundred rounds, as they were.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::layout::Layout;

/// The rows that each refit sees afresh. Older ones are kept only as a triangular factor.
pub(super) const WINDOW: usize = 256;
/// The longest memory of the noise that is modelled.
pub(super) const MAX_LAGS: usize = 32;
/// The rows that can be asked for.
pub(super) const ROWS: usize = WINDOW + MAX_LAGS + 1;
/// The record is moved back to the end of its buffer once in this many rounds.
const SLACK: usize = 64;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Timeline {
    layout: Layout,
    values: Vec<f64>,
    /// Rounds since the record was last moved.
    moved: usize,
    /// For each row, how many true transitions end with it without a gap. 0 if it is not one.
    depths: VecDeque<usize>,
    /// How many of the latest measurements are real, and follow from one another.
    run: usize,
}

impl Timeline {
    pub(super) fn new(layout: Layout) -> Self {
        let values = vec![0.0; (SLACK + ROWS) * layout.stride() + layout.width()];
        Self { layout, values, moved: 0, depths: vec![0; ROWS].into(), run: 0 }
    }

    /// Whether a stored one points inside its buffer.
    pub(super) fn is_consistent(&self) -> bool {
        self.moved <= SLACK
    }

    /// The record from the row of this age on. The newest row has age 0.
    pub(super) fn from(&self, age: usize) -> &[f64] {
        &self.values[(SLACK - self.moved + age) * self.layout.stride()..]
    }

    /// s_t.
    pub(super) fn state(&self) -> &[f64] {
        &self.from(0)[..self.layout.states()]
    }

    pub(super) fn depth(&self, age: usize) -> usize {
        self.depths[age]
    }

    /// Takes u_{t−1} and y_t. A y that was only predicted makes no transition.
    pub(super) fn push(&mut self, control: &[f64], output: &[f64], is_real: bool) {
        let stride = self.layout.stride();
        if self.moved == SLACK {
            let kept = self.values.len() - SLACK * stride;
            self.values.copy_within(..kept, SLACK * stride);
            self.moved = 0;
        }
        self.moved += 1;
        let newest = &mut self.values[(SLACK - self.moved) * stride..][..stride];
        newest[..output.len()].copy_from_slice(output);
        newest[output.len()..].copy_from_slice(control);
        self.run = if is_real { (self.run + 1).min(ROWS + self.layout.history) } else { 0 };
        self.depths.pop_back();
        self.depths.push_front(self.run.saturating_sub(self.layout.history));
    }

    /// Takes a y that does not follow from the last. Until there is a history, it is taken as rest.
    pub(super) fn begin(&mut self, output: &[f64]) {
        let rest = vec![0.0; self.layout.inputs];
        (1..self.layout.history).for_each(|_| self.push(&rest, output, false));
        self.run = 0;
        self.push(&rest, output, true);
    }

    /// Disowns the newest rows.
    pub(super) fn disown_newest(&mut self, rows: usize) {
        self.depths.iter_mut().take(rows).for_each(|depth| *depth = 0);
    }

    /// Disowns all but the newest rows.
    pub(super) fn keep(&mut self, rows: usize) {
        for (age, depth) in self.depths.iter_mut().enumerate() {
            *depth = rows.saturating_sub(age).min(*depth);
        }
        self.run = self.run.min(rows + self.layout.history);
    }
}
