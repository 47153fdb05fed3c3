//! One round of learning and control, in the controller's own units.

use lds_core::{Mat, Rng};
use lds_dense::dense::{column, row_major};
use lds_dense::vector::add_scaled;
use serde::{Deserialize, Serialize};

use super::change::{Change, ChangeWatch};
use super::fit::{Estimator, Fit};
use super::flat::{inner, matrix, multiply, residual, scale, square, square_distance};
use super::layout::Layout;
use super::policy::{
    Aim, Audit, Feedback, Foresight, Holding, Moment, Outlook, Pressure, Probe, Restraint, outlook,
};
use super::timeline::{Timeline, WINDOW};
use super::units::Range;

/// An alarm is a state at twice its recent peak, which fades by this share a round in its square.
const ALARM: f64 = 4.0;
const PEAK_FADING: f64 = 0.002;
/// How fast the recent cost follows a rise, and a fall.
const COST_RATES: (f64, f64) = (0.5, 0.1);
/// For three rounds after an alarm, a probe is up to ten times its size, to match this share of the
/// feedback. Otherwise the controls would all point one way, and teach nothing about the others.
const FEEDBACK_SHARE: f64 = 0.3;
/// No probe is more than this share of its input's range.
const RANGE_SHARE: f64 = 0.15;
/// An episode ended in a fall if its last few states, up to 32, were this much farther from the
/// target than any episode was in its first two rounds, in the square.
const FALL: f64 = 16.0;
const LONGEST_FALL: usize = 32;
/// The most rounds between two refits.
const LONGEST_REST: usize = 1024;
/// Foresight and holding wait until the fit has this many samples to spare.
const LEAST_FREEDOM: f64 = 5.0;

/// What the user has asked for, in the controller's units.
#[derive(Clone, Debug)]
pub(super) struct Task {
    /// Q on the measurement.
    pub(super) state_weight: Mat<f64>,
    /// R.
    pub(super) input_weight: Mat<f64>,
    /// The target as a state, with 0 for the past controls.
    pub(super) reference: Vec<f64>,
    /// Whether a target was given, so that the control which holds it is free.
    pub(super) holds: bool,
    /// Whether to act against the noise that can be foreseen.
    pub(super) foresees: bool,
    pub(super) ranges: Vec<Range>,
}

/// What has come from the plant.
#[derive(Clone, Copy)]
pub(super) enum Arrival<'a> {
    /// A measurement, after this control.
    Next { control: &'a [f64], output: &'a [f64] },
    /// No measurement, after this control.
    Lost { control: &'a [f64] },
    /// A measurement that does not follow from the last.
    Fresh { output: &'a [f64] },
}

/// What happened in a round.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Events {
    pub(super) was_refitted: bool,
    pub(super) has_changed: bool,
    /// The square of the distance from the target at which the model expects to settle.
    pub(super) expected_miss: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pilot {
    layout: Layout,
    timeline: Timeline,
    estimator: Estimator,
    change: ChangeWatch,
    /// K, by rows.
    gain: Vec<f64>,
    /// tr PΣ of the latest design.
    noise_cost: f64,
    foresight: Foresight,
    audit: Audit,
    holding: Holding,
    probe: Probe,
    restraint: Restraint,
    /// ‖y − target‖²: its recent mean, and its recent peak.
    recent_cost: f64,
    recent_peak: f64,
    /// Its greatest value in the first two rounds of an episode.
    start_size: f64,
    since_start: usize,
    since_alarm: usize,
    since_refit: usize,
    /// ŵ of the latest transition.
    noise: Vec<f64>,
    error: Vec<f64>,
    drawn: Vec<f64>,
}

impl Pilot {
    /// For a first state at a distance of 1 from the target.
    pub(super) fn new(layout: Layout) -> Self {
        Self {
            layout,
            timeline: Timeline::new(layout),
            estimator: Estimator::new(layout, None),
            change: ChangeWatch::new(layout),
            gain: vec![0.0; layout.inputs * layout.states()],
            noise_cost: 0.0,
            foresight: Foresight::new(layout),
            audit: Audit::new(),
            holding: Holding::new(layout),
            probe: Probe::new(layout.inputs),
            restraint: Restraint::default(),
            recent_cost: 1.0,
            recent_peak: 1.0,
            start_size: 1.0,
            since_start: 0,
            since_alarm: WINDOW,
            since_refit: 0,
            noise: vec![0.0; layout.outputs],
            error: vec![0.0; layout.states()],
            drawn: vec![0.0; layout.inputs],
        }
    }

    pub(super) fn timeline(&self) -> &Timeline {
        &self.timeline
    }

    pub(super) fn estimator(&self) -> &Estimator {
        &self.estimator
    }

    /// K, by rows.
    pub(super) fn gain(&self) -> &[f64] {
        &self.gain
    }

    /// Takes what has come, and writes the control.
    pub(super) fn act(
        &mut self,
        arrival: Arrival<'_>,
        task: &Task,
        control: &mut [f64],
        rng: &mut Rng,
    ) -> Events {
        let mut events = Events { has_changed: self.record(arrival, task), ..Events::default() };
        let state = self.timeline.state();
        self.error.iter_mut().zip(state).zip(&task.reference).for_each(|((e, s), r)| *e = s - r);
        let size = square(&self.error[..self.layout.outputs]);
        if self.timeline.depth(0) > 0 {
            self.restraint.observe(square(&self.noise), size);
        }
        let is_alarmed = self.follow(size);
        if events.has_changed || self.is_refit_due(is_alarmed) {
            events.was_refitted = self.refit(task, is_alarmed).is_some();
        }

        multiply(control, &self.gain, &self.error);
        self.foresight.write(&mut self.drawn);
        add_scaled(control, &self.audit.strength(), &self.drawn);
        if task.holds {
            let aim = Aim { reference: &task.reference, gain: &self.gain, ranges: &task.ranges };
            events.expected_miss = self.holding.add_to(control, &aim);
        }
        let now = Moment {
            estimator: &self.estimator,
            state: self.timeline.state(),
            target: &task.reference[..self.layout.outputs],
            distance: size.sqrt(),
        };
        self.restraint.apply(control, &now);
        self.add_probe(control, task, rng);
        self.restraint.record(control, size.sqrt());
        self.audit.observe(size + square(control));
        events
    }

    /// Learns from the arrival. Returns whether the plant has changed.
    fn record(&mut self, arrival: Arrival<'_>, task: &Task) -> bool {
        match arrival {
            Arrival::Next { control, output } => self.timeline.push(control, output, true),
            Arrival::Lost { control } => {
                let predicted = self.predict(control, task);
                self.timeline.push(control, &predicted, false);
            }
            Arrival::Fresh { output } => {
                self.drop_fall(task);
                self.since_start = 0;
                self.timeline.begin(output);
                self.foresight.clear();
            }
        }
        self.estimator.retire(&self.timeline);
        if self.timeline.depth(0) == 0 {
            self.change.interrupt();
            self.noise.fill(0.0);
            self.foresight.push(&self.noise);
            return false;
        }

        let row = self.timeline.from(0);
        residual(&mut self.noise, self.estimator.model(), row);
        let change = self.change.observe(row, &self.noise, &self.estimator);
        self.estimator.observe(&self.timeline, 0);
        self.holding.observe(row);
        if task.holds {
            let offset = self.offset();
            self.noise.iter_mut().zip(offset).for_each(|(entry, offset)| *entry -= offset);
        }
        self.foresight.push(&self.noise);
        change.map(|change| self.forget(&change)).is_some()
    }

    /// If the last episode ended in a fall, drops the rows of that fall. A real plant is not linear
    /// so far from where its episodes begin, and those large rows would outweigh all the others.
    fn drop_fall(&mut self, task: &Task) {
        let (timeline, outputs) = (&self.timeline, self.layout.outputs);
        let is_far = |&age: &usize| {
            let size = square_distance(&timeline.from(age)[..outputs], &task.reference);
            timeline.depth(age) > 0 && size > FALL * self.start_size
        };
        let rows = (0..=LONGEST_FALL).take_while(is_far).count();
        if rows <= LONGEST_FALL {
            self.timeline.disown_newest(rows);
            self.estimator.withdraw(rows);
        }
    }

    /// The constant part of the noise.
    fn offset(&self) -> Vec<f64> {
        let mut offset = vec![0.0; self.layout.outputs];
        self.holding.offset(&mut offset, self.estimator.model());
        offset
    }

    /// The measurement that the model expects after this control.
    fn predict(&self, control: &[f64], task: &Task) -> Vec<f64> {
        let mut predicted = vec![0.0; self.layout.outputs];
        multiply(
            &mut predicted,
            self.estimator.model(),
            &[control, self.timeline.state()].concat(),
        );
        if task.holds {
            predicted.iter_mut().zip(self.offset()).for_each(|(entry, offset)| *entry += offset);
        }
        // A long outage must not carry an unstable model's guess beyond all that was ever seen.
        let excess = square(&predicted) / (100.0 * self.estimator.reach().max(1.0));
        scale(
            &mut predicted,
            if excess.is_finite() { excess.max(1.0).sqrt().recip() } else { 0.0 },
        );
        predicted
    }

    /// Starts the fit again, from the old model and the rows since the change.
    fn forget(&mut self, change: &Change) {
        self.timeline.keep(change.rows);
        self.estimator = Estimator::new(self.layout, Some(&change.model));
        self.holding.forget();
        for age in (0..change.rows).rev() {
            self.estimator.observe(&self.timeline, age);
            self.holding.observe(self.timeline.from(age));
        }
    }

    /// Takes ‖y − target‖², and returns whether it is alarming.
    fn follow(&mut self, size: f64) -> bool {
        if self.since_start < 2 {
            self.since_start += 1;
            self.start_size = self.start_size.max(size);
        }
        let rate = if size > self.recent_cost { COST_RATES.0 } else { COST_RATES.1 };
        self.recent_cost = (self.recent_cost + rate * (size - self.recent_cost)).max(1e-250);
        let is_alarmed = size > ALARM * self.recent_peak;
        self.since_alarm = if is_alarmed { 0 } else { (self.since_alarm + 1).min(WINDOW) };
        let peak = if is_alarmed { size } else { self.recent_peak };
        self.recent_peak = (peak * (1.0 - PEAK_FADING)).max(1e-250);
        is_alarmed
    }

    fn is_refit_due(&mut self, is_alarmed: bool) -> bool {
        self.since_refit += 1;
        let is_stale = self.since_refit >= self.estimator.samples().div_ceil(10).min(LONGEST_REST);
        // A refit takes O(p³), so a large plant has at most some thirty in p rounds.
        let has_rested = self.since_refit >= self.layout.regressors().div_ceil(32);
        has_rested && (is_alarmed || is_stale || self.estimator.has_news())
    }

    /// Renews the model and the policy. If that fails, the old policy stays.
    fn refit(&mut self, task: &Task, is_alarmed: bool) -> Option<()> {
        self.since_refit = 0;
        let mut fit = self.estimator.refit(&self.timeline)?;
        let system =
            self.layout.system(matrix(self.estimator.model(), self.layout.outputs)).ok()?;
        let weight = self.layout.widen(task.state_weight.as_ref());
        let recent = self.estimator.is_grown().then_some(self.noise_cost);
        let feedback =
            Feedback::new(&system, &fit, weight.as_ref(), task.input_weight.as_ref(), recent)?;
        self.noise_cost = feedback.noise_cost;
        self.restraint
            .set_outlook(feedback.outlook == Outlook::Settles && fit.freedom > LEAST_FREEDOM);
        self.gain = row_major(feedback.gain.as_ref());

        let error = column(&self.error);
        let pressure = Pressure {
            recent_cost: self.recent_cost,
            cost_to_go: (error.transpose() * &feedback.cost_to_go * error)[(0, 0)],
            peak_control: self.restraint.peak_control().powi(2),
            is_alarmed: is_alarmed && !self.restraint.is_trusted(),
        };
        self.probe.design(system.b(), &fit, &feedback, &pressure);
        self.foresight.suspend();
        self.holding.suspend();
        if feedback.outlook != Outlook::Settles || fit.freedom <= LEAST_FREEDOM {
            return Some(());
        }
        if task.holds {
            let needs_feedback = outlook(system.a()) == Outlook::Grows;
            let weight = task.state_weight.as_ref();
            self.holding.design(system.b(), &fit, &feedback, weight, needs_feedback);
            self.centre(&mut fit);
        }
        if task.foresees {
            self.foresight.design(system.b(), &fit, &feedback);
        }
        Some(())
    }

    /// Leaves the constant part of the noise to the holding control.
    fn centre(&self, fit: &mut Fit) {
        let offset = self.offset();
        for (age, noise) in fit.residuals.chunks_exact_mut(offset.len()).enumerate() {
            if self.timeline.depth(age) > 0 {
                noise.iter_mut().zip(&offset).for_each(|(entry, offset)| *entry -= offset);
            }
        }
    }

    /// Adds the probe, and brings the control into its range.
    #[allow(clippy::manual_clamp, reason = "unlike clamp, this turns NaN into a number")]
    fn add_probe(&mut self, control: &mut [f64], task: &Task, rng: &mut Rng) {
        // The probe goes on top of the clipped feedback, or saturation would swallow it.
        control
            .iter_mut()
            .zip(&task.ranges)
            .for_each(|(entry, range)| *entry = range.clamp(*entry));
        self.probe.draw(&mut self.drawn, rng);
        let mut factor = 1.0;
        if self.since_alarm < 3 && !self.restraint.is_trusted() {
            factor = (FEEDBACK_SHARE * (square(control) / square(&self.drawn)).sqrt())
                .max(1.0)
                .min(10.0);
        }
        if self.estimator.samples() < 10 * self.layout.regressors() && self.is_redundant(control) {
            factor = -factor;
        }
        for ((entry, probe), range) in control.iter_mut().zip(&self.drawn).zip(&task.ranges) {
            let most = RANGE_SHARE * range.width();
            *entry = range.clamp(*entry + (factor * probe).max(-most).min(most));
        }
    }

    /// Whether the probe would teach more with the other sign.
    fn is_redundant(&self, control: &[f64]) -> bool {
        let regressors = self.estimator.next_regressors(control, &self.timeline);
        let (mut by_probe, mut by_rest) = (regressors.clone(), regressors.clone());
        multiply(&mut by_probe, self.estimator.inverse_factor(), &self.drawn);
        multiply(&mut by_rest, self.estimator.inverse_factor(), &regressors);
        inner(&by_probe, &by_rest) < 0.0
    }
}
