//! x⁺ = Ax + Bu + w.

use crate::limits::MAX_DIMENSION;
use crate::{Mat, MatRef, Result};
use lds_dense::check;

/// The numbers of states (d_x, n) and inputs (d_u, m), each from 1 to [`MAX_DIMENSION`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "(usize, usize)", try_from = "(usize, usize)"))]
pub struct Dims {
    states: usize,
    inputs: usize,
}

impl Dims {
    /// Checks both numbers.
    pub fn new(states: usize, inputs: usize) -> Result<Self> {
        check::count("the number of states", states, MAX_DIMENSION)?;
        check::count("the number of inputs", inputs, MAX_DIMENSION)?;
        Ok(Self { states, inputs })
    }

    /// Refuses what was built for these dimensions, where `expected` are needed.
    #[inline]
    pub fn check(self, name: &'static str, expected: Self) -> Result<()> {
        if self == expected {
            Ok(())
        } else {
            Ok(check::shape(name, self.into(), expected.into())?)
        }
    }

    /// n.
    #[inline]
    pub fn states(self) -> usize {
        self.states
    }

    /// m.
    #[inline]
    pub fn inputs(self) -> usize {
        self.inputs
    }

    /// n + m, the length of z = (x; u).
    #[inline]
    pub fn total(self) -> usize {
        self.states + self.inputs
    }
}

impl From<Dims> for (usize, usize) {
    fn from(dims: Dims) -> Self {
        (dims.states, dims.inputs)
    }
}

impl TryFrom<(usize, usize)> for Dims {
    type Error = crate::Error;

    fn try_from((states, inputs): (usize, usize)) -> Result<Self> {
        Self::new(states, inputs)
    }
}

/// The pair (A, B), finite and of matching shapes.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct System {
    #[cfg_attr(feature = "serde", serde(with = "lds_dense::stored"))]
    a: Mat<f64>,
    #[cfg_attr(feature = "serde", serde(with = "lds_dense::stored"))]
    b: Mat<f64>,
    dims: Dims,
}

impl System {
    /// Checks that A is n×n and B is n×m.
    pub fn new(a: Mat<f64>, b: Mat<f64>) -> Result<Self> {
        let dims = Dims::new(a.nrows(), b.ncols())?;
        check::matrix("A", a.as_ref(), dims.states, dims.states)?;
        check::matrix("B", b.as_ref(), dims.states, dims.inputs)?;
        Ok(Self { a, b, dims })
    }

    /// A.
    pub fn a(&self) -> MatRef<'_, f64> {
        self.a.as_ref()
    }

    /// B.
    pub fn b(&self) -> MatRef<'_, f64> {
        self.b.as_ref()
    }

    /// (n, m).
    #[inline]
    pub fn dims(&self) -> Dims {
        self.dims
    }

    /// F = A + BK.
    pub fn closed_loop(&self, gain: MatRef<'_, f64>) -> Result<Mat<f64>> {
        check::matrix("the gain K", gain, self.dims.inputs, self.dims.states)?;
        Ok(&self.a + &self.b * gain)
    }
}
