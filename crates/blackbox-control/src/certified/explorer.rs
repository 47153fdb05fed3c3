//! Exploration and refinement: probe ever harder until the model set certifies a gain.

use lds_core::internal::vector::norm;
use lds_core::{CertifiedGain, Dims, Error, ModelSet, Result, Rng, Weights, solve_riccati};
use sdp_stab::{Engine, certify_for_set, stabilize_set};
use sysid_adv::SetEstimator;

use super::design::Design;
use crate::knob;

/// Exploration gives up when the state or the amplitude passes this multiple of where it began.
/// By then `f64`'s rounding dwarfs the noise, and larger probes tell no more.
const MAX_GROWTH: f64 = 1e18;

/// A gain, and the set that it is certified for.
pub(super) struct Certified {
    pub(super) gain: CertifiedGain,
    pub(super) set: ModelSet,
}

pub(super) struct Explorer {
    dims: Dims,
    noise_bound: f64,
    estimator: SetEstimator,
    design: Design,
    /// a, in units of the noise bound.
    amplitude: f64,
    transitions: usize,
    /// The larger of ‖x₁‖ and W.
    origin: f64,
    peak_state: f64,
    peak_control: f64,
    rng: Rng,
    /// The latest certificate, and the amplitude at the first.
    certified: Option<(Certified, f64)>,
}

impl Explorer {
    pub(super) fn new(dims: Dims, noise_bound: f64, rng: Rng) -> Result<Self> {
        Ok(Self {
            dims,
            noise_bound,
            estimator: SetEstimator::new(dims, noise_bound)?,
            design: Design::blind(dims, 1.0),
            amplitude: knob("A0", 1.0),
            transitions: 0,
            origin: noise_bound,
            peak_state: 0.0,
            peak_control: 0.0,
            rng,
            certified: None,
        })
    }

    pub(super) fn certified(&self) -> Option<&Certified> {
        self.certified.as_ref().map(|(certified, _)| certified)
    }

    /// Takes a transition. Returns whether the set, inflated by `inflation`, now certifies too, or
    /// cannot be expected to.
    pub(super) fn learn(&mut self, [state, control, next]: [&[f64]; 3], inflation: f64, engine: Engine) -> Result<bool> {
        self.estimator.record(state, control, next)?;
        if self.transitions == 0 {
            self.origin = self.origin.max(norm(state));
        }
        self.transitions += 1;
        self.peak_state = self.peak_state.max(norm(state)).max(norm(next));
        self.peak_control = self.peak_control.max(norm(control));
        let unknowns = self.dims.total();
        let growth = if self.certified.is_some() { knob("GR", 3.0) } else { knob("G", 2.0) };
        self.amplitude *= growth.powf(1.0 / unknowns as f64);
        self.amplitude = self.amplitude.max(knob("CP", 0.01) * self.peak_state / self.noise_bound);
        // The O(p³) work is done sixteen times in p rounds.
        if !self.transitions.is_multiple_of(unknowns.div_ceil(16)) {
            return Ok(false);
        }

        if self.certify(inflation, engine)? {
            return Ok(true);
        }
        let size = self.peak_state.max(self.amplitude * self.noise_bound);
        if self.certified.is_none() && self.transitions > 2 * unknowns && size > MAX_GROWTH * self.origin {
            let (peak_state, peak_control) = (self.peak_state, self.peak_control);
            return Err(Error::NotCertified { rounds: self.transitions + 1, peak_state, peak_control });
        }
        self.redesign();
        // Rounding can put a floor under the set. The certificate in hand then has to do.
        Ok(self.certified.as_ref().is_some_and(|(_, first)| self.amplitude > 100.0 * inflation * first))
    }

    pub(super) fn probe(&mut self, state: &[f64], control: &mut [f64]) {
        let chosen = self.design.control(state, self.noise_bound, &mut self.rng);
        control.copy_from_slice(chosen.col_as_slice(0));
    }

    /// Renews the certificate if it can. Returns whether the inflated set certifies too.
    fn certify(&mut self, inflation: f64, engine: Engine) -> Result<bool> {
        let set = match self.estimator.model_set() {
            Err(Error::Unexcited { .. }) => return Ok(false),
            found => found?,
        };
        let stabilise = |set: &ModelSet| match stabilize_set(set, engine) {
            Err(Error::SetTooLarge { .. } | Error::Stalled { .. }) => Ok(None),
            found => found.map(Some),
        };
        let is_sharp = self.certified.is_some() && stabilise(&set.inflated(inflation)?)?.is_some();
        if self.certified.is_some() && !is_sharp && !self.transitions.is_multiple_of(16 * self.dims.total().div_ceil(16)) {
            return Ok(false);
        }
        let Some(robust) = stabilise(&set)? else { return Ok(false) };
        // The centre's LQR gain suits a learner better, but is played only if it is certified.
        let lqr = solve_riccati(set.centre(), &Weights::identity(self.dims));
        let gain = lqr.and_then(|lqr| certify_for_set(&set, lqr.gain.as_ref())).unwrap_or(robust);
        self.design.set_gain(gain.gain());
        let first = self.certified.take().map_or(self.amplitude, |(_, first)| first);
        self.certified = Some((Certified { gain, set }, first));
        Ok(is_sharp || inflation <= 1.0)
    }

    /// Where the fit admits no design, the last one stays, with larger probes.
    fn redesign(&mut self) {
        let gain = self.certified().map(|certified| certified.gain.gain());
        let fit = self.estimator.ridge_set(knob("RIDGE", 1.0)).ok();
        match fit.and_then(|fit| Design::new(&fit, self.amplitude, gain)) {
            Some(design) => self.design = design,
            None => self.design.amplify(knob("AMP", 4.0).powf(self.dims.total().div_ceil(16) as f64 / self.dims.total() as f64)),
        }
    }
}
