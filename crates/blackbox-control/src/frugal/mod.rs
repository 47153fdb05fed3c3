//! Frugal control, which is this project's own and not the paper's.

mod change;
mod convex;
mod fallback;
mod filter;
mod fit;
mod flat;
mod layout;
mod lookout;
mod memory;
mod pilot;
mod policy;
mod round;
mod saved;
mod settings;
mod timeline;
mod units;

use lds_core::cost::Quadratic;
use lds_core::{CertifiedGain, Controller, Cost, Mat, Phase, Result, Rng, System};
use lds_dense::check;
use lds_dense::vector::norm;

use convex::Correction;
use flat::matrix;
use layout::Layout;
use lookout::Lookout;
use memory::Memory;
use pilot::Task;
pub use settings::FrugalSettings;
use units::Range;

use crate::Warning;

/// Black-box control at a low total cost. It controls and learns from the first round.
///
/// **Rule.** It keeps a Bayesian fit of the plant and of the noise's memory. It plays the fit's LQR
/// gain, made gentler by the fit's doubt, plus the best answer to the noise that it can foresee,
/// plus a probe that costs about what is being paid anyway. For a cost other than the quadratic one
/// of its weights, a learner of the `gpc` crate corrects that.
///
/// **Needs.** Neither a horizon nor a noise bound, and no more memory as the run goes on. Given a
/// bound W, it also looks for a certified gain, and once it has one the state stays under
/// [`Self::state_bound`]. Until then nothing is guaranteed. It never refuses to give a control
/// because of what the plant does: see [`Self::warnings`].
///
/// **Reference.** `docs/frugal.md`, and `docs/real-plants.md` for ranges, targets and saving.
pub struct FrugalControl {
    settings: FrugalSettings,
    layout: Layout,
    ranges: Vec<Range>,
    quadratic: Quadratic,
    task: Task,
    memory: Memory,
    correction: Correction,
    warnings: Vec<Warning>,
    phase: Phase,
}

impl FrugalControl {
    /// A controller that knows nothing yet. The generator gives the probes their directions.
    pub fn new(settings: FrugalSettings, rng: Rng) -> Result<Self> {
        let layout = settings.layout()?;
        let memory = Memory::new(&settings, layout, rng)?;
        Ok(Self::assemble(settings, layout, memory))
    }

    fn assemble(settings: FrugalSettings, layout: Layout, memory: Memory) -> Self {
        Self {
            layout,
            ranges: settings.ranges(),
            quadratic: Quadratic::new(&settings.weights),
            task: memory.task(&settings, layout),
            memory,
            settings,
            correction: Correction::default(),
            warnings: Vec::new(),
            phase: Phase::Learn,
        }
    }

    /// Plays a round whose measurement was lost, on the state that the model expects.
    pub fn act_blind(&mut self, control: &mut [f64]) -> Result<()> {
        check::length("the control", control, self.layout.inputs)?;
        self.play(None, control);
        Ok(())
    }

    /// Sets the state to hold, from the next round on.
    pub fn set_target(&mut self, target: &[f64]) -> Result<()> {
        check::vector("the target", target, self.layout.outputs)?;
        if self.settings.target.as_deref() != Some(target) {
            self.settings.target = Some(target.to_vec());
            self.task = self.memory.task(&self.settings, self.layout);
            self.memory.lookout = Lookout::new(self.layout.outputs, self.layout.inputs);
            if let Some(fallback) = &mut self.memory.fallback {
                fallback.admit(norm(&self.task.reference).max(norm(target)));
            }
        }
        Ok(())
    }

    /// Says which control really acted in the last round, if it was not the one given.
    pub fn set_applied(&mut self, control: &[f64]) -> Result<()> {
        check::vector("the applied control", control, self.layout.inputs)?;
        self.memory.last_control.copy_from_slice(control);
        Ok(())
    }

    /// Says that the next state does not follow from the last. What was learnt is kept.
    pub fn reset(&mut self) {
        self.memory.is_fresh = true;
    }

    /// Its settings, with the present target.
    pub fn settings(&self) -> &FrugalSettings {
        &self.settings
    }

    /// The target that it was built with, whatever has been set since.
    pub fn first_target(&self) -> Option<&[f64]> {
        self.memory.had_target.then_some(&self.memory.first_target)
    }

    /// The rounds that it has played.
    pub fn rounds(&self) -> usize {
        self.memory.rounds
    }

    /// What happened in the latest round that a person should know.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The feedback in use, for u = Ks. **It is not certified.**
    ///
    /// With a history L the state is s = (x_t, u_{t−1}, x_{t−1}, …, x_{t−L+1}), here and below.
    pub fn feedback(&self) -> Mat<f64> {
        let scales = self.memory.units.regressor_scales(self.layout.history);
        let (inputs, states) = scales.split_at(self.layout.inputs);
        let gain = matrix(self.memory.pilot.gain(), inputs.len());
        Mat::from_fn(inputs.len(), states.len(), |i, j| gain[(i, j)] * states[j] / inputs[i])
    }

    /// The fitted (A, B), once there has been a transition.
    pub fn model(&self) -> Option<System> {
        let (estimator, layout) = (self.memory.pilot.estimator(), self.layout);
        let scales = self.memory.units.regressor_scales(layout.history);
        let model = matrix(estimator.model(), layout.outputs);
        let entry = |i: usize, j: usize| model[(i, j)] * scales[j] / scales[layout.inputs + i];
        let model = Mat::from_fn(layout.outputs, scales.len(), entry);
        layout.system(model.as_ref()).ok().filter(|_| estimator.samples() > 0)
    }

    /// The gain that it falls back on, while that is certified for every system that fits the data.
    pub fn certified_gain(&self) -> Option<&CertifiedGain> {
        self.memory.fallback.as_ref()?.certified()
    }

    /// A bound on ‖s‖ in every later round, under any noise within W.
    ///
    /// There is one while a gain is certified, unless the controls have a range. It assumes that
    /// they act as given and that no sample is lost. Only a new target or a reset can raise it.
    pub fn state_bound(&self) -> Option<f64> {
        self.memory.fallback.as_ref()?.state_bound().filter(|_| self.settings.clip.is_none())
    }

    /// How often the certified gain has taken over.
    pub fn fallbacks(&self) -> usize {
        self.memory.fallback.as_ref().map_or(0, |fallback| fallback.engagements())
    }
}

impl Controller for FrugalControl {
    fn act(&mut self, state: &[f64], control: &mut [f64]) -> Result<()> {
        check::vector("the state", state, self.layout.outputs)?;
        check::length("the control", control, self.layout.inputs)?;
        self.play(Some(state), control);
        Ok(())
    }

    /// Optional: a controller that is never shown a cost takes the quadratic one of its weights.
    fn observe(&mut self, cost: &dyn Cost) -> Result<()> {
        let dims = self.settings.weights.dims();
        cost.dims().unwrap_or(dims).check("the cost's (states × inputs)", dims)?;
        let Some(learner) = &self.settings.learner else { return Ok(()) };
        let (output, control) = (&self.memory.state[..dims.states()], &self.memory.last_control);
        if !self.correction.is_needed {
            let (paid, expected) =
                (cost.value(output, control), self.quadratic.value(output, control));
            self.correction.is_needed = (paid - expected).abs() > 1e-9 * expected + 1e-280;
        }
        if self.correction.is_needed {
            learner.check_cost(cost)?;
        }
        self.correction.observe(cost, dims.states(), control)
    }

    /// `Learn`, or `Hold` while the certified gain has taken over.
    fn phase(&self) -> Phase {
        self.phase
    }
}
