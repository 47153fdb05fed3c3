//! The guarantee: a certified gain that takes over above a ceiling. `docs/frugal.md` has the proof.
//!
//! Everything here is in the user's units, and trusts nothing about how the controls are chosen.

use lds_core::linalg::spectral_norm;
use lds_core::{CertifiedGain, Dims, Error, Mat, MatRef, ModelSet, Result, System};
use lds_dense::dense::{beside, column, row_major};
use lds_dense::vector::norm;
use sdp_stab::{Engine, certify_for_set, stabilize_set};
use serde::{Deserialize, Serialize};
use sysid_adv::SetEstimator;

use super::flat::{matrix, scale};

/// The ceilings are this far above all that has been seen, or that the noise could bring about.
const HEADROOM: f64 = 10.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Fallback {
    noise_bound: f64,
    estimator: SetEstimator,
    is_contradicted: bool,
    transitions: usize,
    /// A better certificate is looked for from this many transitions on.
    next_review: usize,
    /// The largest norms so far. The first certificate turns them into the ceilings.
    limits: Limits,
    /// What the certificate rests on, if `is_certified`.
    record: Record,
    is_certified: bool,
    is_engaged: bool,
    engagements: usize,
    /// It is derived from the record again when a saved controller is opened.
    #[serde(skip)]
    certified: Option<CertifiedGain>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Limits {
    state: f64,
    control: f64,
}

/// A gain and its model set, by rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Record {
    gain: Vec<f64>,
    centre: Vec<f64>,
    spread: Vec<f64>,
    excitation: Vec<f64>,
    /// ‖H‖‖H⁻¹‖, γ, and a bound on ‖(A B)‖ over the set.
    condition: f64,
    gamma: f64,
    plant_norm: f64,
}

impl Record {
    fn new(gain: &CertifiedGain, set: &ModelSet) -> Result<Self> {
        let centre = beside(set.centre().a(), set.centre().b());
        Ok(Self {
            gain: row_major(gain.gain()),
            spread: row_major(set.spread()),
            excitation: row_major(set.excitation()),
            condition: gain.certificate().condition(),
            gamma: gain.certificate().gamma(),
            plant_norm: spectral_norm(centre.as_ref())? + set.radius()?,
            centre: row_major(centre.as_ref()),
        })
    }

    fn certify(&self, dims: Dims) -> Result<CertifiedGain> {
        let n = dims.states();
        let (a, b) = matrix(&self.centre, n).split_at_col(n);
        let set = ModelSet::new(
            System::new(a.to_owned(), b.to_owned())?,
            matrix(&self.spread, n).to_owned(),
            matrix(&self.excitation, dims.total()).to_owned(),
        )?;
        certify_for_set(&set, matrix(&self.gain, dims.inputs()))
    }

    /// The theorem's bound on the state.
    fn bound(&self, ceilings: Limits, noise_bound: f64) -> f64 {
        let leap = self.plant_norm * ceilings.state.hypot(ceilings.control) + noise_bound;
        self.condition * (leap.max(ceilings.state) + noise_bound / self.gamma)
    }
}

impl Fallback {
    pub(super) fn new(dims: Dims, noise_bound: f64) -> Result<Self> {
        let (n, p) = (dims.states(), dims.total());
        let record = Record {
            gain: vec![0.0; dims.inputs() * n],
            centre: vec![0.0; n * p],
            spread: vec![0.0; n * n],
            excitation: vec![0.0; p * p],
            condition: 1.0,
            gamma: 1.0,
            plant_norm: 0.0,
        };
        Ok(Self {
            noise_bound,
            estimator: SetEstimator::new(dims, noise_bound)?,
            is_contradicted: false,
            transitions: 0,
            // Any p transitions fit some model exactly. Only a further one can expose a false W.
            next_review: p + 1,
            limits: Limits::default(),
            record,
            is_certified: false,
            is_engaged: false,
            engagements: 0,
            certified: None,
        })
    }

    /// Proves a stored certificate again.
    pub(super) fn reopen(&mut self, dims: Dims) -> Result<()> {
        self.certified = self.is_certified.then(|| self.record.certify(dims)).transpose()?;
        Ok(())
    }

    pub(super) fn noise_bound(&self) -> f64 {
        self.noise_bound
    }

    pub(super) fn certified(&self) -> Option<&CertifiedGain> {
        self.certified.as_ref()
    }

    pub(super) fn state_bound(&self) -> Option<f64> {
        self.is_certified.then(|| self.record.bound(self.limits, self.noise_bound))
    }

    pub(super) fn engagements(&self) -> usize {
        self.engagements
    }

    /// Takes a transition. An error means that the data have just contradicted W.
    pub(super) fn record(&mut self, state: &[f64], control: &[f64], next: &[f64]) -> Result<()> {
        if self.is_contradicted {
            return Ok(());
        }
        self.transitions += 1;
        if !self.is_certified {
            self.limits.state = self.limits.state.max(norm(state)).max(norm(next));
            self.limits.control = self.limits.control.max(norm(control));
        }
        self.estimator.record(state, control, next).inspect_err(|_| self.withdraw())
    }

    fn withdraw(&mut self) {
        (self.is_contradicted, self.is_certified, self.certified) = (true, false, None);
    }

    /// Makes room for a state of this norm, which the user has asked for or brought about.
    pub(super) fn admit(&mut self, size: f64) {
        let wanted = if self.is_certified { HEADROOM * size } else { size }.min(1e300);
        if wanted > self.limits.state {
            if self.is_certified {
                self.limits.control = (self.limits.control * wanted / self.limits.state).min(1e300);
            }
            self.limits.state = wanted;
        }
    }

    pub(super) fn is_review_due(&self) -> bool {
        !self.is_contradicted && self.transitions >= self.next_review
    }

    /// Looks for a first certificate, or for one with a lower bound on the state. `cheap` is the
    /// gain in use. An error means that the data contradict W.
    pub(super) fn review(&mut self, state: &[f64], cheap: MatRef<'_, f64>) -> Result<()> {
        let set = match self.estimator.model_set() {
            Err(error @ Error::Contradiction { .. }) => {
                self.withdraw();
                return Err(error);
            }
            Err(_) => return Ok(()),
            Ok(set) => set,
        };
        // The proof lets the gain be replaced only under the ceiling.
        if self.is_certified && norm(state) > self.limits.state {
            return Ok(());
        }
        let found = if self.is_certified {
            self.next_review = 2 * self.transitions;
            certify_for_set(&set, cheap)
        } else {
            stabilize_set(&set, Engine::Riccati)
        };
        let Ok((gain, record)) = found.and_then(|gain| {
            let record = Record::new(&gain, &set)?;
            Ok((gain, record))
        }) else {
            return Ok(());
        };
        let limits =
            if self.is_certified { self.limits } else { self.ceilings(&gain, cheap, state) };
        if record.bound(limits, self.noise_bound) < self.state_bound().unwrap_or(f64::INFINITY) {
            (self.limits, self.record) = (limits, record);
            (self.is_certified, self.certified) = (true, Some(gain));
            self.next_review = 2 * self.transitions;
        }
        Ok(())
    }

    /// High enough that neither gain reaches them if it works as its model says.
    fn ceilings(&self, certified: &CertifiedGain, cheap: MatRef<'_, f64>, state: &[f64]) -> Limits {
        let gains = [certified.gain(), cheap];
        let loops = gains.iter().filter_map(|&gain| certified.model().closed_loop(gain).ok());
        let reach = loops.filter_map(reach).fold(1.0, f64::max) * self.noise_bound;
        let state = HEADROOM * self.limits.state.max(norm(state)).max(reach);
        let strongest = gains.iter().fold(0.0f64, |most, gain| most.max(gain.norm_l2()));
        Limits { state, control: (HEADROOM * self.limits.control).max(strongest * state) }
    }

    /// Replaces or shortens the control if the proof needs it. Returns whether the gain took over.
    pub(super) fn supervise(&mut self, state: &[f64], control: &mut [f64]) -> bool {
        let was_engaged = self.is_engaged;
        self.is_engaged = self.is_certified && norm(state) > self.limits.state;
        if self.is_engaged {
            let played = matrix(&self.record.gain, control.len()) * column(state);
            control.copy_from_slice(played.col_as_slice(0));
            self.engagements += usize::from(!was_engaged);
        } else if self.is_certified && norm(control) > self.limits.control {
            scale(control, self.limits.control / norm(control));
        }
        self.is_engaged
    }
}

/// About Σ‖Fᵗ‖, which is how far noise of norm 1 can carry the state. `None` if F is not stable.
fn reach(mut power: Mat<f64>) -> Option<f64> {
    let mut sum = 1.0;
    for doublings in 0..30 {
        let size = power.norm_l2();
        sum += size * f64::from(doublings).exp2();
        if size < 0.01 {
            return Some(sum);
        }
        power = &power * &power;
    }
    None
}

#[cfg(test)]
mod tests {
    use lds_core::{gaussian_matrix, mat, seeded};

    use super::*;

    /// The cheap policy does its worst, and so does the noise.
    #[test]
    fn the_state_stays_under_its_bound_whatever_is_proposed() {
        let system = System::new(mat![[1.3, 1.], [0., 1.1]], mat![[0.], [1.]]).unwrap();
        let (mut fallback, rng) = (Fallback::new(system.dims(), 1.0).unwrap(), &mut seeded(0, 0));
        let (mut state, mut engaged) = (mat![[1.], [0.]], 0);
        for round in 0..3000 {
            let bound = fallback.state_bound();
            let mut control = match bound {
                None => [30.0 * gaussian_matrix(1, 1, rng)[(0, 0)]],
                Some(_) => [1e6 * state[(1, 0)]],
            };
            engaged += usize::from(fallback.supervise(state.col_as_slice(0), &mut control));
            let drift = system.a() * &state + system.b() * column(&control);
            let next = &drift * (1.0 + drift.norm_l2().recip());
            fallback.record(state.col_as_slice(0), &control, next.col_as_slice(0)).unwrap();
            state = next;
            assert!(state.norm_l2() <= bound.unwrap_or(f64::INFINITY), "round {round}");
            if fallback.is_review_due() {
                fallback.review(state.col_as_slice(0), mat![[-1.2, -2.0]].as_ref()).unwrap();
            }
            assert!(fallback.state_bound() <= bound || bound.is_none());
        }
        assert!(fallback.certified().unwrap().holds_for(&system).unwrap());
        assert!(engaged > 300 && fallback.engagements() > 30);
    }
}
