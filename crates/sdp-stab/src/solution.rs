//! Solving the SDP by either engine, and checking the answer.

use lds_core::linalg::symmetric_eigenvalues;
use lds_core::{CertifiedGain, Error, Mat, MatRef, Result};
use lds_dense::dense::{absolute, beside, trace};

use crate::sdp::{Candidate, Sdp};
use crate::{Engine, riccati_engine};

/// The relative error allowed in each constraint of a returned Σ.
const TOLERANCE: f64 = 1e-7;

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

#[cfg(test)]
mod tests {
    use lds_core::{System, mat};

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
