//! The lower-bound constructions against the built-in controllers.

use blackbox_control::{BlackBoxControl, CertifiedControl, FrugalControl, FrugalSettings};
use clap::ValueEnum;
use lds_core::{Controller, Dims, Prior, Real, Result, System, Weights, Wide, seeded};
use lowerbound::{Outcome, RANDOM_NORM_BOUND};
use serde::Serialize;

use crate::baselines::{self, CertaintyEquivalence};
use crate::experiment::{CONTROLLER_STREAM, NOISE_STREAM};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Construction {
    /// Builds A while the controller plays, for d rounds
    Deterministic,
    /// Draws A ~ N(0, 40/d), for d/8 rounds
    #[value(alias = "randomised", alias = "randomized")]
    Random,
}

/// The controllers that are told nothing about the plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Victim {
    /// Algorithm 1, told k = κ = 1 and a true β
    Paper,
    /// The certified start-up, told a noise bound of 1
    Certified,
    /// The frugal controller, told nothing
    Frugal,
    /// Least squares with certainty equivalence and dither
    CertaintyEquivalence,
    /// u = 0
    Zero,
}

impl std::fmt::Display for Victim {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.to_possible_value().ok_or(std::fmt::Error)?.get_name())
    }
}

/// An outcome, whatever its scalar.
#[derive(Clone, Debug)]
pub(crate) struct Defeat {
    pub(crate) system: System,
    pub(crate) log10_state_norms: Vec<f64>,
    pub(crate) log10_unexplored: Vec<f64>,
    pub(crate) log10_bound: f64,
    pub(crate) meets_bound: bool,
    pub(crate) regret: Wide,
    /// The largest ‖x⁺ − Ax − u‖/(‖x‖ + ‖u‖) over the transitions, with A rounded to `f64`.
    pub(crate) replay_error: f64,
}

impl Defeat {
    fn of<S: Real>(outcome: &Outcome<S>) -> Result<Self> {
        Ok(Self {
            system: outcome.system()?,
            log10_state_norms: outcome.state_norms().iter().map(Real::log10).collect(),
            log10_unexplored: outcome.unexplored.iter().map(Real::log10).collect(),
            log10_bound: outcome.bound.log10(),
            meets_bound: outcome.meets_bound(),
            regret: outcome.regret(),
            replay_error: outcome.replay_error(),
        })
    }
}

impl Construction {
    pub(crate) fn against<S: Real>(
        self,
        dim: usize,
        controller: &mut dyn Controller<S>,
        seed: u64,
    ) -> Result<Defeat> {
        Defeat::of(&match self {
            Self::Deterministic => lowerbound::deterministic(dim, controller)?,
            Self::Random => {
                lowerbound::randomised(dim, controller, &mut seeded(seed, NOISE_STREAM))?
            }
        })
    }

    pub(crate) fn against_built_in(self, dim: usize, victim: Victim, seed: u64) -> Result<Defeat> {
        let (dims, rng) = (Dims::new(dim, dim)?, seeded(seed, CONTROLLER_STREAM));
        match victim {
            Victim::Paper => {
                let norm_bound = if self == Self::Random { RANDOM_NORM_BOUND } else { 2.0 };
                let controller =
                    BlackBoxControl::<Wide>::new(&Prior::new(dims, 1, 1.0, norm_bound)?, dim, rng)?;
                self.against(dim, &mut controller.with_learner(None)?, seed)
            }
            Victim::Certified => {
                self.against(dim, &mut CertifiedControl::new(dims, 1.0, dim, rng)?, seed)
            }
            Victim::Frugal => {
                self.against(dim, &mut FrugalControl::new(FrugalSettings::new(dims), rng)?, seed)
            }
            Victim::CertaintyEquivalence => self.against(
                dim,
                &mut CertaintyEquivalence::new(&Weights::identity(dims), rng),
                seed,
            ),
            Victim::Zero => self.against::<f64>(dim, &mut baselines::zero(dims)?, seed),
        }
    }
}
