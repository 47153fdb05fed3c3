//! Exploration and refinement: probe ever harder until the model set certifies a gain.

use lds_core::{CertifiedGain, Dims, Error, ModelSet, Result, Rng};
use sdp_stab::Engine;
use sysid_adv::{Log, SetEstimator};

use super::design::Design;
use super::schedule::Schedule;
use crate::certify::{certified_lqr, gentlest};

/// Rounding can put a floor under the set. So refinement also ends when the amplitude has grown
/// this many times more than the inflation should have needed.
const MAX_OVERSHOOT: f64 = 1e4;

/// A gain, and the set that it is certified for.
#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Certified {
    pub(super) gain: CertifiedGain,
    pub(super) set: ModelSet,
    /// The amplitude at the first certificate.
    first_amplitude: f64,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub(super) struct Explorer {
    noise_bound: f64,
    estimator: SetEstimator,
    /// Every transition so far. The set rests on only some, so W is tested against them all.
    log: Log,
    schedule: Schedule,
    design: Design,
    rng: Rng,
    pub(super) certified: Option<Certified>,
}

impl Explorer {
    pub(super) fn new(dims: Dims, noise_bound: f64, rng: Rng) -> Result<Self> {
        let (estimator, schedule) =
            (SetEstimator::new(dims, noise_bound)?, Schedule::new(dims.total(), noise_bound));
        Ok(Self {
            noise_bound,
            estimator,
            log: Log::new(dims),
            schedule,
            design: Design::blind(dims),
            rng,
            certified: None,
        })
    }

    /// Takes (x, u, x⁺). Returns whether probing is over: a gain is certified, and either no
    /// `inflation` is asked for, or the LQR gain is certified for the inflated set or cannot be.
    pub(super) fn learn(
        &mut self,
        transition: [&[f64]; 3],
        inflation: f64,
        engine: Engine,
    ) -> Result<bool> {
        self.estimator.record(transition[0], transition[1], transition[2])?;
        self.log.push(transition[0], transition[1], transition[2])?;
        self.schedule.advance(transition, self.certified.is_some());
        if !self.schedule.is_due() {
            return Ok(false);
        }
        let set = match self.estimator.model_set() {
            Err(Error::Unexcited { .. }) => None,
            found => Some(found?),
        };
        let is_over = match (&self.certified, &set) {
            (None, _) => inflation <= 1.0,
            (Some(known), _)
                if self.schedule.amplitude > MAX_OVERSHOOT * inflation * known.first_amplitude =>
            {
                true
            }
            (Some(_), Some(set)) => certified_lqr(&set.inflated(inflation)?, 1.0).is_some(),
            (Some(_), None) => false,
        };
        if let Some(set) = set.filter(|_| self.schedule.has_redundancy()) {
            self.certify(set, engine)?;
        }
        match self.certified {
            Some(_) if is_over => return self.log.check_bound(self.noise_bound).map(|()| true),
            Some(_) => {}
            None => self.schedule.check_hope()?,
        }
        self.redesign();
        Ok(false)
    }

    pub(super) fn probe(&mut self, state: &[f64], control: &mut [f64]) {
        let chosen = self.design.control(state, self.noise_bound, &mut self.rng);
        let limit =
            if self.certified.is_some() { f64::INFINITY } else { self.schedule.control_limit() };
        let scale = (limit / chosen.norm_l2()).min(1.0);
        control
            .iter_mut()
            .zip(chosen.col_as_slice(0))
            .for_each(|(entry, chosen)| *entry = scale * chosen);
    }

    /// Takes a certificate from this set if it has one. An older one stays valid if it has not.
    fn certify(&mut self, set: ModelSet, engine: Engine) -> Result<()> {
        let gain = match gentlest(&set, engine) {
            // A set without a gain only calls for more data.
            Err(Error::SetTooLarge { .. } | Error::Stalled { .. }) => return Ok(()),
            found => found?,
        };
        if self.certified.is_none() {
            self.log.check_bound(self.noise_bound)?;
        }
        self.design.set_gain(gain.gain());
        let first_amplitude =
            self.certified.as_ref().map_or(self.schedule.amplitude, |known| known.first_amplitude);
        self.certified = Some(Certified { gain, set, first_amplitude });
        Ok(())
    }

    fn redesign(&mut self) {
        let (amplitude, gain) =
            (self.schedule.amplitude, self.certified.as_ref().map(|known| known.gain.gain()));
        // The ridge is the prior that unexplored directions act as strongly as the explored ones.
        let fit = self.estimator.ridge_fit(self.schedule.plant_gain.recip()).ok();
        match fit.and_then(|fit| Design::new(&fit, amplitude, gain)) {
            Some(design) => self.design = design,
            None => self.design.rescale(amplitude),
        }
    }
}
