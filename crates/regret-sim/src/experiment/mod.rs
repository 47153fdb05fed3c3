//! One run: a plant, a controller, a noise and a cost, to a report.

mod choices;
mod contenders;
mod ledger;
mod report;
mod settings;
mod watchers;

use gpc::Episode;
use lds_core::noise::Recorded;
use lds_core::{Controller, Disturbance, LinearPlant, Real, Summary, simulate_with};
use lds_dense::check;

pub(crate) use choices::EngineKind;
pub use choices::{Contender, CostKind, LearnerKind, ModelKind, NoiseKind, Startup};
pub(crate) use report::{CertificateReport, FORMAT, PlantReport, VERSION};
pub use report::{Report, rows};
pub use settings::RunSettings;
pub(crate) use settings::{CONTROLLER_STREAM, NOISE_STREAM};
pub(crate) use watchers::{Bin, History, Trace};

use crate::external::ExecController;
use crate::{PlantSpec, SimError, SimResult};
use ledger::Ledger;
use report::PhaseReport;

const DEFAULT_HORIZON: usize = 100_000;
/// The comparator's memory is the learner's, and at least this.
const COMPARATOR_MEMORY: usize = 8;

/// A run that is ready to start.
pub struct Experiment<'a> {
    plant: &'a PlantSpec,
    settings: RunSettings,
    /// In place of the built-in noise.
    pub(crate) recorded_noise: Option<Recorded>,
    /// In place of the built-in controller.
    pub(crate) program: Option<ExecController>,
    pub(crate) trace: Option<&'a mut Trace>,
    pub(crate) history: Option<&'a mut History>,
    pub(crate) progress: Option<&'a indicatif::ProgressBar>,
}

impl<'a> Experiment<'a> {
    /// With a built-in noise and controller, and nothing watching.
    pub fn new(plant: &'a PlantSpec, settings: RunSettings) -> Self {
        Self {
            plant,
            settings,
            recorded_noise: None,
            program: None,
            trace: None,
            history: None,
            progress: None,
        }
    }

    /// Plays every round, and then finds the comparators.
    pub fn run(mut self) -> SimResult<Report> {
        let (plant, dims, horizon) = (self.plant, self.plant.system.dims(), self.horizon());
        let memory = self.settings.memory.unwrap_or(0).max(COMPARATOR_MEMORY);
        self.check(memory)?;
        let mut ledger = Ledger::new(horizon, !self.settings.no_regret);
        let (summary, controller) = self.contend(&mut ledger)?;

        let reached_phase3 = ledger.reached_phase3();
        let mut cost = self.settings.cost.build(&plant.weights);
        let (regret, tail) = ledger.close(plant, cost.as_mut(), summary.cost(), memory)?;
        let mut settings = RunSettings {
            horizon: Some(horizon),
            model: Some(self.settings.model()),
            ..self.settings
        };
        settings.memory =
            settings.memory.or(settings.learner.settings().map(|learner| learner.memory_for(dims)));
        Ok(Report {
            plant: PlantReport::of(plant),
            settings,
            controller,
            phases: summary.phases.iter().map(PhaseReport::of).collect(),
            reached_phase3,
            log10_cost: summary.cost().log10(),
            log10_peak_state: summary.peak_state().log10(),
            regret,
            tail,
        })
    }

    fn horizon(&self) -> usize {
        self.settings
            .horizon
            .or(self.recorded_noise.as_ref().map(Recorded::rounds))
            .unwrap_or(DEFAULT_HORIZON)
    }

    fn noise_bound(&self) -> f64 {
        self.settings.noise_bound.unwrap_or(1.0)
    }

    /// Refuses, before any work, what would fail later or be ignored.
    fn check(&self, memory: usize) -> SimResult<()> {
        let (settings, dims, horizon) = (&self.settings, self.plant.system.dims(), self.horizon());
        lds_core::limits::check_horizon(horizon)?;
        check::positive("the noise bound W", self.noise_bound())?;
        check::count("the memory H", settings.memory.unwrap_or(1), gpc::MAX_MEMORY)?;
        check::count("the controllability index k", settings.k.unwrap_or(1), dims.states())?;
        if let Some(rounds) =
            self.recorded_noise.as_ref().map(Recorded::rounds).filter(|&rounds| rounds < horizon)
        {
            return Err(SimError::Usage(format!(
                "the noise file has {rounds} rows, but the horizon is {horizon}"
            )));
        }
        if !settings.no_regret {
            let hint =
                |error| SimError::Usage(format!("{error}; --no-regret skips the comparator"));
            Episode::check_size(dims, horizon, memory).map_err(hint)?;
        }
        let startup = (settings.controller == Contender::BlackBox && self.program.is_none())
            .then_some(settings.startup);
        let conflicts = [
            (
                startup == Some(Startup::Paper) && self.noise_bound() != 1.0,
                "the paper's start-up assumes a noise bound of 1; --startup certified takes others",
            ),
            (
                startup != Some(Startup::Paper) && settings.epsilon.is_some(),
                "--epsilon belongs to --startup paper",
            ),
            (
                startup != Some(Startup::Certified) && settings.max_control.is_some(),
                "--max-control belongs to --startup certified",
            ),
            (
                startup == Some(Startup::Frugal) && settings.model() == ModelKind::Reidentify,
                "--model reidentify does not go with --startup frugal, which keeps its own model",
            ),
            (
                settings.noise != NoiseKind::Sine && settings.frequency.is_some(),
                "--frequency belongs to --noise sine",
            ),
        ];
        conflicts
            .into_iter()
            .find(|(found, _)| *found)
            .map_or(Ok(()), |(_, cause)| Err(SimError::Usage(cause.into())))
    }

    /// Runs the loop with every watcher attached.
    fn play<S: Real>(
        &mut self,
        controller: &mut dyn Controller<S>,
        ledger: &mut Ledger,
    ) -> SimResult<Summary> {
        let horizon = self.horizon();
        let noise: Box<dyn Disturbance> = match self.recorded_noise.take() {
            Some(recorded) => Box::new(recorded),
            None => self.settings.disturbance()?,
        };
        let plant =
            LinearPlant::new(&self.plant.system, noise).starting_at(&self.plant.initial_state)?;
        let mut plant = plant.with_noise_bound(self.noise_bound())?;
        let mut cost = self.settings.cost.build(&self.plant.weights);
        self.progress.inspect(|bar| bar.set_length(horizon as u64));
        Ok(simulate_with(&mut plant, controller, cost.as_mut(), horizon, |round| {
            ledger.record(round);
            if let Some(history) = &mut self.history {
                history.record(round);
            }
            if let Some(bar) = self.progress.filter(|_| round.index.is_multiple_of(1024)) {
                bar.set_position(round.index as u64);
            }
            Ok(self.trace.as_mut().map_or(Ok(()), |trace| trace.record(round))?)
        })?)
    }
}
