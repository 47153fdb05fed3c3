//! (Â, B̂), with ‖Â − A‖ ≤ ε and ‖B̂ − B‖ ≤ ε.

use crate::{Mat, MatRef, Real, Result, System, Wide};
use lds_dense::check;
use lds_dense::exact::wide_spectral_norm;

/// An estimate of a system, at the precision at which it was computed, and its accuracy ε.
#[derive(Clone, Debug)]
pub struct Estimate {
    a: Mat<Wide>,
    b: Mat<Wide>,
    rounded: System,
    accuracy: Wide,
}

impl Estimate {
    /// Checks the shapes, and that every entry has a finite nearest `f64`.
    pub fn new<S: Real>(a: MatRef<'_, S>, b: MatRef<'_, S>, accuracy: Wide) -> Result<Self> {
        check::range("the accuracy ε", accuracy.to_f64(), accuracy >= 0.0.into(), "at least 0")?;
        let rounded = System::new(map(a, Real::to_f64), map(b, Real::to_f64))?;
        Ok(Self { a: map(a, Real::to_wide), b: map(b, Real::to_wide), rounded, accuracy })
    }

    /// Â.
    pub fn a(&self) -> MatRef<'_, Wide> {
        self.a.as_ref()
    }

    /// B̂.
    pub fn b(&self) -> MatRef<'_, Wide> {
        self.b.as_ref()
    }

    /// ε.
    pub fn accuracy(&self) -> &Wide {
        &self.accuracy
    }

    /// The estimate rounded to `f64`, and ε plus that rounding.
    pub fn rounded(&self) -> Result<(&System, Wide)> {
        let [in_a, in_b] = self.errors(&self.rounded)?;
        Ok((&self.rounded, in_a.max(in_b) + &self.accuracy))
    }

    /// ‖Â − A‖ and ‖B̂ − B‖, for whoever knows the system.
    pub fn errors(&self, system: &System) -> Result<[Wide; 2]> {
        system.dims().check("the system's (states × inputs)", self.rounded.dims())?;
        let distance = |estimate: &Mat<Wide>, truth: MatRef<'_, f64>| {
            let difference = |i, j| estimate[(i, j)].clone() - truth[(i, j)];
            wide_spectral_norm(&Mat::from_fn(truth.nrows(), truth.ncols(), difference))
        };
        Ok([distance(&self.a, system.a())?, distance(&self.b, system.b())?])
    }
}

fn map<S, T>(matrix: MatRef<'_, S>, convert: impl Fn(&S) -> T) -> Mat<T> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| convert(&matrix[(i, j)]))
}
