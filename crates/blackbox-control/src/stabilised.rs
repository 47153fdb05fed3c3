//! What follows either start-up: decay under the gain, then phase 3.

use gpc::{Learner, Settings};
use lds_core::{
    CertifiedGain, Controller, Cost, Dims, Error, Phase, Real, Result, Rng, StaticGain,
};
use lds_dense::vector;

use crate::decay::Decay;

/// The user's choices about the rounds after the start-up.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Plan {
    pub(crate) dims: Dims,
    pub(crate) horizon: usize,
    pub(crate) noise_bound: f64,
    pub(crate) learner: Option<Settings>,
    pub(crate) rng: Rng,
}

impl Plan {
    pub(crate) fn check(&self) -> Result<()> {
        lds_core::limits::check_horizon(self.horizon)?;
        self.learner.map_or(Ok(()), |settings| settings.check(self.dims))
    }

    /// Refuses an unsuitable cost in the first round, not after the start-up.
    pub(crate) fn check_cost(&self, cost: &dyn Cost) -> Result<()> {
        self.learner.map_or(Ok(()), |settings| settings.check_cost(cost))
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
enum Stage {
    Decay(Decay),
    Learn(Box<Learner>),
    Hold,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Stabilised {
    gain: CertifiedGain,
    feedback: StaticGain,
    plan: Plan,
    stage: Stage,
    state: Vec<f64>,
    control: Vec<f64>,
}

impl Stabilised {
    pub(crate) fn new(gain: CertifiedGain, plan: &Plan) -> Result<Self> {
        Ok(Self {
            feedback: StaticGain::new(gain.gain())?,
            stage: Stage::Decay(Decay::new(&gain, plan.noise_bound)?),
            state: vec![0.0; plan.dims.states()],
            control: vec![0.0; plan.dims.inputs()],
            plan: plan.clone(),
            gain,
        })
    }

    pub(crate) fn gain(&self) -> &CertifiedGain {
        &self.gain
    }

    pub(crate) fn fallbacks(&self) -> usize {
        if let Stage::Learn(learner) = &self.stage { learner.fallbacks() } else { 0 }
    }

    /// u = Kx, whatever the stage.
    pub(crate) fn hold<S: Real>(&mut self, state: &[S], control: &mut [S]) -> Result<()> {
        self.feedback.act(state, control)
    }

    pub(crate) fn act<S: Real>(
        &mut self,
        state: &[S],
        control: &mut [S],
        round: usize,
    ) -> Result<Phase> {
        if let Stage::Decay(decay) = &mut self.stage
            && decay.is_over(state, round)?
        {
            let Plan { horizon, noise_bound, learner, rng, .. } = self.plan.clone();
            let remaining = (horizon + 1).saturating_sub(round).max(1);
            let build =
                |settings| Learner::new(self.gain.clone(), settings, noise_bound, remaining, rng);
            self.stage = learner
                .map(build)
                .transpose()?
                .map_or(Stage::Hold, |learner| Stage::Learn(Box::new(learner)));
        }
        match &mut self.stage {
            Stage::Decay(_) => self.hold(state, control).map(|()| Phase::Decay),
            Stage::Hold => self.hold(state, control).map(|()| Phase::Hold),
            Stage::Learn(learner) => {
                if vector::excess(state) > 700 {
                    return Err(Error::Diverged { name: "state, in f64,", round });
                }
                vector::shrink(&mut self.state, state, 0);
                learner.act(&self.state, &mut self.control)?;
                vector::expand(control, &self.control, 0);
                Ok(learner.phase())
            }
        }
    }

    pub(crate) fn observe(&mut self, cost: &dyn Cost) -> Result<()> {
        if let Stage::Learn(learner) = &mut self.stage { learner.observe(cost) } else { Ok(()) }
    }
}
