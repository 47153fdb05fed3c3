//! One round in the user's units: the pilot's control, the learner's correction, the fall-back and
//! the range, in that order.

use lds_core::Phase;
use lds_dense::vector::norm;

use super::convex::Knowledge;
use super::flat::square;
use super::lookout::Lookout;
use super::pilot::{Arrival, Events, Pilot};
use super::{FrugalControl, Warning};

/// Learning starts again if a young fit meets a state this many times the first, in its square …
const LEAP: f64 = 1e18;
/// … or if any fit meets a state or a control whose fourth power would leave `f64`.
const OVERFLOW: f64 = 1e120;

impl FrugalControl {
    /// Takes a measurement, or none, and writes a finite control that is in range.
    pub(super) fn play(&mut self, output: Option<&[f64]>, control: &mut [f64]) {
        self.warnings.clear();
        self.memory.rounds += 1;
        let is_fresh = self.memory.is_fresh;
        let events = self.steer(output, control);
        self.follow_state(output, is_fresh);
        if events.has_changed {
            self.warnings.push(Warning::PlantChanged);
        }
        self.correct(control, &events);
        self.phase = if self.supervise(control, &events) { Phase::Hold } else { Phase::Learn };
        for (entry, range) in control.iter_mut().zip(&self.ranges) {
            *entry = range.clamp(if entry.is_nan() { 0.0 } else { *entry });
        }
        self.memory.last_control.copy_from_slice(control);
        self.look_out(control, &events);
    }

    /// The pilot's round.
    fn steer(&mut self, output: Option<&[f64]>, control: &mut [f64]) -> Events {
        let is_ready = match output {
            Some(output) => self.take_in(output),
            // Without a first state there is nothing to predict from.
            None => !self.memory.is_fresh && self.memory.units.unit > 0.0,
        };
        let memory = &mut self.memory;
        let units = &memory.units;
        if !is_ready {
            control.copy_from_slice(&units.inputs.origin);
            memory.is_fresh = true;
            return Events::default();
        }
        units.inputs.inward(&mut memory.applied, &memory.last_control, units.unit);
        let arrival = match output {
            None => Arrival::Lost { control: &memory.applied },
            Some(_) if memory.is_fresh => Arrival::Fresh { output: &memory.output },
            Some(_) => Arrival::Next { control: &memory.applied, output: &memory.output },
        };
        memory.is_fresh = false;
        let events = memory.pilot.act(arrival, &self.task, &mut memory.control, &mut memory.rng);
        units.inputs.outward(control, &memory.control, units.unit);
        if !square(&memory.control).is_finite() {
            control.copy_from_slice(&units.inputs.origin);
            self.restart();
        }
        events
    }

    /// Puts a measurement into the controller's units, which the first one sets. Returns whether
    /// there are any yet: a plant that rests on its target shows no scale, and needs no control.
    fn take_in(&mut self, output: &[f64]) -> bool {
        let memory = &mut self.memory;
        if memory.units.unit > 0.0 {
            let units = &memory.units;
            units.outputs.inward(&mut memory.output, output, units.unit);
            units.inputs.inward(&mut memory.applied, &memory.last_control, units.unit);
            let size = square(&memory.output) + square(&memory.applied);
            let estimator = memory.pilot.estimator();
            let is_young = estimator.samples() < 4 * self.layout.regressors();
            let most = if is_young { LEAP * estimator.reach().max(1.0) } else { OVERFLOW };
            if size.max(square(&self.task.reference)) <= most.min(OVERFLOW) {
                return true;
            }
            self.restart();
        }
        let units = &mut self.memory.units;
        let zeros = vec![0.0; output.len()];
        let target = self.settings.target.as_ref().unwrap_or(&zeros);
        let distance = units.distance(output, target);
        if distance < 1e-300 {
            return false;
        }
        // The plant is taken as linear about 0 or about the target, whichever it starts nearer to.
        let is_near = distance < units.distance(output, &zeros);
        units.outputs.origin.copy_from_slice(if is_near { target } else { &zeros });
        units.unit = distance;
        units.outputs.inward(&mut self.memory.output, output, distance);
        self.task = self.memory.task(&self.settings, self.layout);
        self.memory.is_fresh = true;
        true
    }

    fn restart(&mut self) {
        let memory = &mut self.memory;
        (memory.units.unit, memory.is_fresh) = (0.0, true);
        memory.pilot = Pilot::new(self.layout);
        memory.lookout = Lookout::new(self.layout.outputs, self.layout.inputs);
        self.correction.interrupt(0);
        self.warnings.push(Warning::Restarted);
    }

    /// Moves s on in the user's units, and shows the transition to the model set.
    #[allow(clippy::manual_clamp, reason = "unlike clamp, this turns NaN into a number")]
    fn follow_state(&mut self, output: Option<&[f64]>, is_fresh: bool) {
        let (layout, memory) = (self.layout, &mut self.memory);
        memory.last_state.copy_from_slice(&memory.state);
        let Some(output) = output else {
            let mut predicted = memory.state[..layout.outputs].to_vec();
            if !memory.is_fresh {
                let units = &memory.units;
                units.outputs.outward(&mut predicted, memory.pilot.timeline().state(), units.unit);
                predicted.iter_mut().for_each(|entry| *entry = entry.max(f64::MIN).min(f64::MAX));
            }
            layout.advance(&mut memory.state, &memory.last_control, &predicted);
            memory.run = 0;
            return;
        };
        if is_fresh {
            let rest = &memory.units.inputs.origin;
            (0..layout.history).for_each(|_| layout.advance(&mut memory.state, rest, output));
            memory.run = 0;
        } else {
            layout.advance(&mut memory.state, &memory.last_control, output);
        }
        memory.run = (memory.run + 1).min(layout.history + 1);
        let Some(fallback) = &mut memory.fallback else { return };
        if memory.run <= layout.history {
            fallback.admit(norm(&memory.state));
        } else if fallback.record(&memory.last_state, &memory.last_control, &memory.state).is_err()
        {
            self.warnings.push(Warning::BoundContradicted { bound: fallback.noise_bound() });
        }
    }

    /// Adds the learner's correction, if the cost needs one.
    fn correct(&mut self, control: &mut [f64], events: &Events) {
        let Some(settings) = self.settings.learner.filter(|_| self.correction.is_needed) else {
            return;
        };
        let estimator = self.memory.pilot.estimator();
        let samples = estimator.samples();
        if events.has_changed || self.memory.run <= self.layout.history {
            self.correction.interrupt(samples);
        } else if self.correction.is_due(samples, self.layout.regressors()) {
            let units = &self.memory.units;
            let finest = units.outputs.scales.iter().copied().fold(f64::INFINITY, f64::min);
            let noise = 3.0 * estimator.noise().sqrt() * units.unit / finest;
            let known = self.model().map(|model| Knowledge { model, gain: self.feedback(), noise });
            self.correction.renew(known, settings, samples);
        }
        self.correction.add_to(control, &self.memory.state);
    }

    /// Looks for a certificate after a refit, and applies the fall-back. Returns whether the
    /// certified gain has taken over.
    fn supervise(&mut self, control: &mut [f64], events: &Events) -> bool {
        let Some(fallback) = &self.memory.fallback else { return false };
        let wait = &mut self.memory.review_wait;
        *wait += usize::from(*wait > 0 || (events.was_refitted && fallback.is_review_due()));
        // Both take O(p³), so they share a round only if the refits leave no other.
        let is_due = *wait > 0 && (!events.was_refitted || *wait > 1);
        let cheap = is_due.then(|| self.feedback());
        let memory = &mut self.memory;
        let Some(fallback) = &mut memory.fallback else { return false };
        if let Some(cheap) = cheap {
            memory.review_wait = 0;
            if fallback.is_review_due() && fallback.review(&memory.state, cheap.as_ref()).is_err() {
                self.warnings.push(Warning::BoundContradicted { bound: fallback.noise_bound() });
            }
        }
        fallback.supervise(&memory.state, control)
    }

    fn look_out(&mut self, control: &[f64], events: &Events) {
        let memory = &mut self.memory;
        if self.settings.clip.is_some() {
            self.warnings.extend(memory.lookout.saturation(control, &self.ranges));
        }
        if !self.task.holds || memory.is_fresh {
            return;
        }
        let state = memory.pilot.timeline().state();
        let error = state.iter().zip(&self.task.reference).map(|(at, target)| at - target);
        if let Some(error) = memory.lookout.settled_error(error, events.expected_miss) {
            let units = &memory.units;
            let parts = error.iter().zip(&units.outputs.scales).map(|(entry, scale)| entry / scale);
            let distance = norm(&parts.collect::<Vec<_>>()) * units.unit;
            self.warnings.push(Warning::TargetOutOfReach { distance });
        }
    }
}
