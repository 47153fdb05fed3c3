//! Everything that changes from round to round, which is what a saved controller holds.

use lds_core::{Result, Rng};
use serde::{Deserialize, Serialize};

use super::FrugalSettings;
use super::fallback::Fallback;
use super::layout::Layout;
use super::lookout::Lookout;
use super::pilot::{Pilot, Task};
use super::units::{Range, Units};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Memory {
    pub(super) rounds: usize,
    pub(super) rng: Rng,
    /// The target that it was built with, if `had_target`.
    pub(super) first_target: Vec<f64>,
    pub(super) had_target: bool,
    pub(super) units: Units,
    pub(super) pilot: Pilot,
    pub(super) fallback: Option<Fallback>,
    pub(super) lookout: Lookout,
    /// Whether the next state does not follow from the last.
    pub(super) is_fresh: bool,
    /// How many of the latest measurements are real and follow from one another, up to L + 1.
    pub(super) run: usize,
    /// The rounds for which the search for a certificate has waited; 0 if none is wanted.
    pub(super) review_wait: usize,
    /// s_t, s_{t−1} and u_t, in the user's units.
    pub(super) state: Vec<f64>,
    pub(super) last_state: Vec<f64>,
    pub(super) last_control: Vec<f64>,
    /// Space for y_t, u_{t−1} and u_t in the controller's units.
    pub(super) output: Vec<f64>,
    pub(super) applied: Vec<f64>,
    pub(super) control: Vec<f64>,
}

impl Memory {
    pub(super) fn new(settings: &FrugalSettings, layout: Layout, rng: Rng) -> Result<Self> {
        let (dims, units) = (layout.dims()?, Units::new(&settings.weights, &settings.ranges()));
        let mut state = vec![0.0; layout.states()];
        let rest = settings.target.clone().unwrap_or_else(|| vec![0.0; layout.outputs]);
        (0..layout.history).for_each(|_| layout.advance(&mut state, &units.inputs.origin, &rest));
        Ok(Self {
            rounds: 0,
            rng,
            first_target: rest,
            had_target: settings.target.is_some(),
            pilot: Pilot::new(layout),
            fallback: settings.noise_bound.map(|bound| Fallback::new(dims, bound)).transpose()?,
            lookout: Lookout::new(layout.outputs, layout.inputs),
            is_fresh: true,
            run: 0,
            review_wait: 0,
            last_state: state.clone(),
            state,
            last_control: units.inputs.origin.clone(),
            output: vec![0.0; layout.outputs],
            applied: vec![0.0; layout.inputs],
            control: vec![0.0; layout.inputs],
            units,
        })
    }

    /// The settings in the present units.
    pub(super) fn task(&self, settings: &FrugalSettings, layout: Layout) -> Task {
        let units = &self.units;
        let unit = if units.unit > 0.0 { units.unit } else { 1.0 };
        let mut target = vec![0.0; layout.outputs];
        if let Some(given) = &settings.target {
            units.outputs.inward(&mut target, given, unit);
        }
        let (mut reference, rest) = (vec![0.0; layout.states()], vec![0.0; layout.inputs]);
        (0..layout.history).for_each(|_| layout.advance(&mut reference, &rest, &target));
        let inward = |(i, range): (usize, Range)| {
            let end = |end: f64| match end {
                f64::MIN | f64::MAX => end,
                _ => (end - units.inputs.origin[i]) / unit * units.inputs.scales[i],
            };
            Range::new(end(range.low), end(range.high))
        };
        let (state_weight, input_weight) = units.weights(&settings.weights);
        Task {
            state_weight,
            input_weight,
            reference,
            holds: settings.target.is_some(),
            foresees: settings.learner.is_some(),
            ranges: settings.ranges().into_iter().enumerate().map(inward).collect(),
        }
    }
}
