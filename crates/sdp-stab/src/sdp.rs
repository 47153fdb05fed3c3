//! Cohen et al.'s SDP: minimise diag(Q, R) • Σ over Σ ⪰ 0 with Tr Σ ≤ ν and
//! Σ_xx = (A B) Σ (A B)ᵀ + W. The gain is K = Σ_xuᵀ Σ_xx⁻¹.

use lds_core::{Error, Mat, MatRef, Result, System, Weights, solve_lyapunov};
use lds_dense::check;
use lds_dense::dense::{above, block_diagonal, identity, symmetrised, trace};

/// The problem (A, B, Q, R, W, ν).
#[derive(Clone, Debug)]
pub struct Sdp {
    pub(crate) system: System,
    pub(crate) weights: Weights,
    pub(crate) noise: Mat<f64>,
    pub(crate) trace_bound: f64,
}

impl Sdp {
    /// The problem with Q = R = W = I and no bound on the trace.
    pub fn new(system: &System) -> Self {
        let (weights, noise) = (Weights::identity(system.dims()), identity(system.dims().states()));
        Self { system: system.clone(), weights, noise, trace_bound: f64::INFINITY }
    }

    /// Sets Q and R.
    pub fn with_weights(mut self, weights: &Weights) -> Result<Self> {
        weights.dims().check("the weights' (states × inputs)", self.system.dims())?;
        self.weights = weights.clone();
        Ok(self)
    }

    /// Sets the noise covariance W, which must be positive definite for K to exist.
    pub fn with_noise(mut self, covariance: MatRef<'_, f64>) -> Result<Self> {
        self.noise =
            lds_dense::linalg::positive_matrix("W", covariance, self.noise.nrows(), true)?.0;
        Ok(self)
    }

    /// Sets ν, which may be infinite.
    pub fn with_trace_bound(mut self, trace_bound: f64) -> Result<Self> {
        check::range("the trace bound ν", trace_bound, trace_bound > 0.0, "positive")?;
        self.trace_bound = trace_bound;
        Ok(self)
    }

    /// The point of the SDP that belongs to a stabilising gain.
    pub(crate) fn candidate(&self, gain: Mat<f64>) -> Result<Candidate> {
        let states =
            solve_lyapunov(self.system.closed_loop(gain.as_ref())?.as_ref(), self.noise.as_ref())?;
        let lift = above(identity(states.nrows()).as_ref(), gain.as_ref());
        Ok(Candidate {
            covariance: symmetrised((&lift * states * lift.transpose()).as_ref()),
            gain,
        })
    }

    pub(crate) fn objective(&self, covariance: MatRef<'_, f64>) -> f64 {
        let weights = block_diagonal(self.weights.q(), self.weights.r());
        (0..weights.ncols()).map(|j| weights.col(j).transpose() * covariance.col(j)).sum()
    }

    /// Imposes ν only if it binds: the paper's ν is vast, and would ruin any scaling.
    ///
    /// `free` solves a problem without a trace bound. `bound` solves this one, and is given the
    /// point of least trace, which is feasible.
    pub(crate) fn solve_in_stages(
        &self,
        free: impl Fn(&Self) -> Result<Candidate>,
        bound: impl FnOnce(Candidate) -> Result<Candidate>,
    ) -> Result<Candidate> {
        let feasible =
            |candidate: &Candidate| candidate.trace() <= self.trace_bound * (1.0 + 1e-10);
        let unbounded = Self { trace_bound: f64::INFINITY, ..self.clone() };
        let unit = Weights::identity(self.system.dims());
        let least = match free(&unbounded) {
            Ok(best) if feasible(&best) => return Ok(best),
            Err(error) if self.trace_bound.is_infinite() => return Err(error),
            best if self.weights == unit => best?,
            _ => free(&Self { weights: unit, ..unbounded })?,
        };
        if !feasible(&least) {
            return Err(Error::Infeasible {
                trace_bound: self.trace_bound,
                least_trace: least.trace(),
            });
        }
        bound(least)
    }
}

/// A gain and its steady-state covariance.
pub(crate) struct Candidate {
    pub(crate) gain: Mat<f64>,
    pub(crate) covariance: Mat<f64>,
}

impl Candidate {
    pub(crate) fn trace(&self) -> f64 {
        trace(self.covariance.as_ref())
    }
}
