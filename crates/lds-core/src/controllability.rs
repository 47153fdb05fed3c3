//! Strong controllability (Definition 2): C_k = (B  AB  …  A^{k−1}B) and ‖(C_k C_kᵀ)⁻¹‖ ≤ κ.

use crate::gramian::Gramians;
use crate::limits::MAX_WIDE_DIMENSION;
use crate::linalg::{singular_values, spectral_norm};
use crate::{Error, Real, Result, System, Wide};
use lds_dense::check;
use lds_dense::dense::beside;

/// A κ above this counts as no controllability at all.
const MAX_KAPPA: f64 = 1e200;

/// The verdict on C_k, with its evidence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Controllability {
    /// k.
    pub index: usize,
    /// The rank of C_k.
    pub rank: usize,
    /// σ_n(C_k), or 0 if the rank is below n.
    pub least_singular_value: f64,
}

impl Controllability {
    /// Measures C_k, for k from 1 to n.
    ///
    /// The entries of A and B are taken as exact. Where `f64` cannot resolve σ_n, the Gram matrix
    /// is formed and factored in as many bits as it takes, up to κ = 1e200.
    pub fn measure(system: &System, index: usize) -> Result<Self> {
        Self::measure_with(&mut Gramians::new(system), index)
    }

    /// The same, reusing the work on other k.
    pub(crate) fn measure_with(gramians: &mut Gramians<'_>, index: usize) -> Result<Self> {
        let system = gramians.system();
        let (n, m) = (system.dims().states(), system.dims().inputs());
        check::count("the number of states or inputs for (k, κ)", n.max(m), MAX_WIDE_DIMENSION)?;
        check::count("the controllability index k", index, n)?;
        if let Some(least_singular_value) = in_double(system, index) {
            return Ok(Self { index, rank: n, least_singular_value });
        }
        let mut verdict = Self { index, rank: 0, least_singular_value: 0.0 };
        for bits in [320, 1024] {
            match gramians.factor(index, bits) {
                Ok(gram) => {
                    let least = (Wide::from(1.0) / gram.inverse_norm()?.sqrt()).to_f64();
                    let resolved = least.powi(2) * MAX_KAPPA >= 1.0;
                    (verdict.rank, verdict.least_singular_value) =
                        if resolved { (n, least) } else { (n - 1, 0.0) };
                    break;
                }
                // A rank that more bits do not raise is the true one.
                Err(rank) if rank == verdict.rank || index * m == rank => {
                    return Ok(Self { rank, ..verdict });
                }
                Err(rank) => verdict.rank = rank,
            }
        }
        Ok(verdict)
    }

    /// κ = max(1, σ_n⁻²), if C_k has full row rank.
    pub fn kappa(&self) -> Option<f64> {
        (self.least_singular_value > 0.0).then(|| self.least_singular_value.powi(-2).max(1.0))
    }

    pub(crate) fn require(&self, states: usize) -> Result<f64> {
        self.kappa().ok_or(Error::NotControllable { index: self.index, rank: self.rank, states })
    }
}

/// σ_n(C_k), if `f64` gets at least six of its digits.
fn in_double(system: &System, index: usize) -> Option<f64> {
    let (mut block, mut krylov) = (system.b().to_owned(), system.b().to_owned());
    for _ in 1..index {
        block = system.a() * &block;
        krylov = beside(krylov.as_ref(), block.as_ref());
    }
    let values = singular_values(krylov.as_ref()).ok()?;
    let least = *values.get(system.dims().states() - 1)?;
    let scale = values[0] * spectral_norm(system.a()).ok()?.max(1.0);
    (least > 1e-9 * scale && least.powi(2) * MAX_KAPPA >= 1.0).then_some(least)
}
