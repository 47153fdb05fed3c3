//! Cohen et al.'s SDP: minimise diag(Q, R) • Σ over Σ ⪰ 0 with Tr Σ ≤ ν and
//! Σ_xx = (A B) Σ (A B)ᵀ + W. The gain is K = Σ_xuᵀ Σ_xx⁻¹.

use lds_core::linalg::symmetric_eigenvalues;
use lds_core::{CertifiedGain, Error, Mat, MatRef, Result, System, Weights, solve_lyapunov};
use lds_dense::check;
use lds_dense::dense::{above, absolute, beside, block_diagonal, identity, symmetrised, trace};

use crate::{Engine, riccati_engine};

/// The relative error allowed in each constraint of a returned Σ.
const TOLERANCE: f64 = 1e-7;

/// The problem (A, B, Q, R, W, ν).
#[derive(Clone, Debug)]
pub struct Sdp {
    pub(crate) system: System,
    pub(crate) weights: Weights,
    pub(crate) noise: Mat<f64>,
    pub(crate) trace_bound: f64,
}

/// A minimiser that has passed the checks of every constraint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Σ, the steady-state covariance of (x; u).
    pub covariance: Mat<f64>,
    /// Tr Σ.
    pub trace: f64,
    /// J(Σ).
    pub objective: f64,
    /// K, with its measured certificate.
    pub gain: CertifiedGain,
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

    /// Solves it. An engine only proposes K: Σ is rebuilt from K, and then checked.
    pub fn solve(&self, engine: Engine) -> Result<Solution> {
        let Candidate { gain, covariance } = match engine {
            Engine::Riccati => riccati_engine::solve(self)?,
            #[cfg(feature = "clarabel")]
            Engine::Clarabel => crate::conic::solve_sdp(self)?,
        };
        self.check(covariance.as_ref(), TOLERANCE)?;
        Ok(Solution {
            trace: trace(covariance.as_ref()),
            objective: self.objective(covariance.as_ref()),
            gain: CertifiedGain::new(&self.system, gain.as_ref())?,
            covariance,
        })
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

    /// Checks the three constraints, each to a relative tolerance.
    fn check(&self, covariance: MatRef<'_, f64>, tolerance: f64) -> Result<()> {
        let n = self.system.dims().states();
        let step = beside(self.system.a(), self.system.b());
        let residual =
            &step * covariance * step.transpose() + &self.noise - covariance.submatrix(0, 0, n, n);
        let size = absolute(step.as_ref());
        let rounding = f64::EPSILON * (&size * absolute(covariance) * size.transpose()).norm_l2();
        let total = trace(covariance);
        for (constraint, violation) in [
            ("Σ_xx = (A B) Σ (A B)ᵀ + W", (residual.norm_l2() - 16.0 * rounding) / total),
            ("Σ ⪰ 0", -symmetric_eigenvalues(covariance)?[0] / total),
            ("Tr Σ ≤ ν", total / self.trace_bound - 1.0),
        ] {
            if violation > tolerance || violation.is_nan() {
                let reason =
                    format!("its answer misses {constraint} by a relative {violation:.3e}");
                return Err(Error::Stalled { solver: "the SDP solver", reason });
            }
        }
        Ok(())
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

#[cfg(test)]
mod tests {
    use lds_core::mat;

    use super::*;

    #[test]
    fn each_constraint_is_checked() {
        let sdp =
            Sdp::new(&System::new(mat![[0.]], mat![[1.]]).unwrap()).with_trace_bound(4.0).unwrap();
        let verdict =
            |sigma: Mat<f64>| sdp.check(sigma.as_ref(), TOLERANCE).map_err(|e| e.to_string());
        assert!(verdict(mat![[2., 1.], [1., 1.]]).is_ok());
        assert!(verdict(mat![[2.1, 1.], [1., 1.]]).unwrap_err().contains("Σ_xx"));
        assert!(verdict(mat![[2., 2.], [2., 1.]]).unwrap_err().contains("⪰"));
        assert!(verdict(mat![[3., 1.], [1., 2.]]).unwrap_err().contains("Tr"));
    }
}
