//! Phase 3 as one controller: identify if asked, then learn under the guard.

use lds_core::{CertifiedGain, Controller, Cost, Mat, MatRef, Phase, Result, Rng};
use lds_dense::check;
use lds_dense::kernels::copy;

use crate::any_rule::AnyRule;
use crate::guard::Verdict;
use crate::identify::Identification;
use crate::player::Player;
use crate::response::Response;
use crate::rule::Problem;
use crate::{Method, ModelSource, Settings, descent, newton};

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Stage {
    Identifying(Box<Identification>),
    Learning { rule: AnyRule, started: bool },
}

/// GPC or DRC-ONS, given a strongly stable gain.
///
/// **Rule.** It plays u = Kx + e. For GPC, e_t = Σ_{i=1…H} M^{i−1}ŵ_{t−i}, and M takes a projected
/// gradient step on the cost that it would have had if it had always been played. For DRC-ONS, e_t
/// is linear in the last H states that K alone would have given, and the step is Newton's. No
/// learning round allocates.
///
/// **Needs.** A certificate that holds for the plant, ‖w_t‖ ≤ W, and convex costs; strongly convex
/// ones for DRC-ONS.
///
/// **Reference.** Chen and Hazan, Algorithm 4; Hazan, Kakade and Singh (2020); Simchowitz (2020).
/// The last two are restated by derivation, not from their texts, and no constant here is theirs.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Learner {
    problem: Problem,
    stage: Stage,
    player: Player,
    phase: Phase,
    round: usize,
    fallbacks: usize,
}

impl Learner {
    /// A learner for `horizon` rounds under noise of norm at most `noise_bound`. The generator is
    /// used only to reidentify.
    pub fn new(
        gain: CertifiedGain,
        settings: Settings,
        noise_bound: f64,
        horizon: usize,
        rng: Rng,
    ) -> Result<Self> {
        let dims = gain.model().dims();
        settings.check(dims)?;
        check::positive("the noise bound W", noise_bound)?;
        lds_core::limits::check_horizon(horizon)?;
        let problem = Problem { gain, settings, noise_bound, horizon };
        let (model, gain) = (problem.gain.model(), problem.gain.gain());
        let learning = |rule| Stage::Learning { rule, started: false };
        let stage = match (settings.model, settings.method) {
            (ModelSource::Reidentify { index }, _) => {
                Stage::Identifying(Box::new(Identification::new(&problem, index, rng)))
            }
            (ModelSource::Reuse, Method::Gpc) => {
                learning(descent::new(&problem, model).map(AnyRule::Gpc)?)
            }
            (ModelSource::Reuse, Method::DrcOns) => learning(
                newton::new(&problem, &Response::of(model, gain)?, 1.0).map(AnyRule::DrcOns)?,
            ),
        };
        Ok(Self {
            stage,
            player: Player::new(&problem)?,
            phase: Phase::Learn,
            round: 0,
            fallbacks: 0,
            problem,
        })
    }

    /// How often the guard has tripped.
    pub fn fallbacks(&self) -> usize {
        self.fallbacks
    }

    /// The current (M⁰ … M^{H−1}), side by side, once learning has begun.
    pub fn parameters(&mut self) -> Option<Mat<f64>> {
        let Stage::Learning { rule, .. } = &mut self.stage else { return None };
        let (policy, inputs) = (rule.get().policy(), self.problem.gain.model().dims().inputs());
        Some(MatRef::from_row_major_slice(policy, inputs, policy.len() / inputs).to_owned())
    }

    /// Plays this round, and sets its phase.
    fn choose(&mut self, state: &[f64]) -> Result<()> {
        if let Stage::Identifying(identification) = &mut self.stage {
            if identification.observe(state)
                && let Some(rule) = identification.finish(&self.problem)?
            {
                self.stage = Stage::Learning { rule, started: false };
            } else {
                self.player.probe(identification.probe(self.problem.noise_bound));
                self.phase = Phase::Reidentify;
            }
        }
        if let Stage::Learning { rule, started } = &mut self.stage {
            let is_first = !std::mem::replace(started, true);
            let last = (!is_first).then_some(&self.player.played);
            let proposed = rule.get().propose(&self.player.state, last);
            let verdict = self.player.vet(is_first, proposed);
            self.phase = if verdict == Verdict::Clear { Phase::Learn } else { Phase::Hold };
            if verdict == Verdict::Tripped {
                self.fallbacks += 1;
                rule.get().shrink();
            }
        }
        Ok(())
    }
}

impl Controller for Learner {
    fn act(&mut self, state: &[f64], control: &mut [f64]) -> Result<()> {
        let dims = self.problem.gain.model().dims();
        check::vector("the state", state, dims.states())?;
        check::length("the control", control, dims.inputs())?;
        self.round += 1;
        copy(&mut self.player.state[..state.len()], state);
        self.choose(state)?;
        copy(control, &self.player.played.control);
        Ok(())
    }

    fn observe(&mut self, cost: &dyn Cost) -> Result<()> {
        let dims = self.problem.gain.model().dims();
        cost.dims().unwrap_or(dims).check("the cost's (states × inputs)", dims)?;
        self.problem.settings.check_cost(cost)?;
        let (Stage::Learning { rule, .. }, Phase::Learn) = (&mut self.stage, self.phase) else {
            return Ok(());
        };
        rule.get().update(cost, self.round)?;
        if self.player.is_overpaying(cost) {
            self.fallbacks += 1;
            rule.get().shrink();
        }
        Ok(())
    }

    fn phase(&self) -> Phase {
        self.phase
    }
}
