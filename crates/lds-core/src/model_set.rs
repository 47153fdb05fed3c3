//! The systems (A B) = Θ̂ + D E R⁻ᵀ with ‖E‖ ≤ 1: a matrix ellipsoid.

use crate::linalg::spectral_norm;
use crate::{Error, Mat, MatRef, Result, System};
use lds_dense::check;
use lds_dense::dense::{beside, invert_upper, solve};

/// A set of systems about a centre Θ̂ = (Â B̂).
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ModelSet {
    centre: System,
    #[cfg_attr(feature = "serde", serde(with = "lds_dense::stored"))]
    spread: Mat<f64>,
    #[cfg_attr(feature = "serde", serde(with = "lds_dense::stored"))]
    excitation: Mat<f64>,
}

impl ModelSet {
    /// Takes the centre, the n×n `spread` D, and the invertible upper triangular `excitation` R
    /// of size n + m.
    pub fn new(centre: System, spread: Mat<f64>, excitation: Mat<f64>) -> Result<Self> {
        let (n, p) = (centre.dims().states(), centre.dims().total());
        check::matrix("the spread D", spread.as_ref(), n, n)?;
        check::matrix("the excitation R", excitation.as_ref(), p, p)?;
        for i in 0..p {
            let pivot = excitation[(i, i)];
            check::range("a diagonal entry of R", pivot, pivot.is_normal(), "nonzero")?;
            for below in (0..i).map(|j| excitation[(i, j)]) {
                check::range("an entry below R's diagonal", below, below == 0.0, "0")?;
            }
        }
        Ok(Self { centre, spread, excitation })
    }

    /// Θ̂.
    pub fn centre(&self) -> &System {
        &self.centre
    }

    /// D: how far the noise could have moved the fit.
    pub fn spread(&self) -> MatRef<'_, f64> {
        self.spread.as_ref()
    }

    /// R: how strongly the data excite each direction of (x; u).
    pub fn excitation(&self) -> MatRef<'_, f64> {
        self.excitation.as_ref()
    }

    /// The largest ‖Θ − Θ̂‖ in the set.
    pub fn radius(&self) -> Result<f64> {
        let inverse = invert_upper(self.excitation());
        if !inverse.is_all_finite() {
            return Ok(f64::INFINITY);
        }
        Ok(spectral_norm(self.spread())? * spectral_norm(inverse.as_ref())?)
    }

    /// The set scaled about its centre.
    pub fn inflated(&self, factor: f64) -> Result<Self> {
        check::positive("the inflation", factor)?;
        Self::new(self.centre.clone(), &self.spread * factor, self.excitation.clone())
    }

    /// ‖E‖ for this system, which is in the set if the result is at most 1. D must be invertible.
    pub fn gauge(&self, system: &System) -> Result<f64> {
        system.dims().check("the system's (states × inputs)", self.centre.dims())?;
        let offset = beside(system.a(), system.b()) - beside(self.centre.a(), self.centre.b());
        let singular =
            || Error::NotPositive { name: "DDᵀ", kind: "definite", least_eigenvalue: 0.0 };
        let scaled = offset * self.excitation.transpose();
        spectral_norm(solve(self.spread(), scaled.as_ref()).ok_or_else(singular)?.as_ref())
    }
}
