//! The input checks that every crate uses, so that one fault has one message.

use super::dense::symmetrised;
use crate::limits::MAX_HORIZON;
use crate::linalg::symmetric_eigenvalues;
use crate::{Dims, Error, Mat, MatRef, Result};

fn shape(name: &'static str, found: (usize, usize), expected: (usize, usize)) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::Shape { name, expected, found }) }
}

/// A finite matrix of the given shape.
pub fn matrix(name: &'static str, matrix: MatRef<'_, f64>, rows: usize, cols: usize) -> Result<()> {
    shape(name, matrix.shape(), (rows, cols))?;
    for column in 0..cols {
        if let Some(row) = (0..rows).find(|&row| !matrix[(row, column)].is_finite()) {
            let value = matrix[(row, column)];
            return Err(Error::NotFinite { name, row: row + 1, column: column + 1, value });
        }
    }
    Ok(())
}

/// A finite vector of the given length.
#[inline]
pub fn vector(name: &'static str, values: &[f64], len: usize) -> Result<()> {
    if values.len() == len && values.iter().all(|value| value.is_finite()) {
        return Ok(());
    }
    matrix(name, MatRef::from_column_major_slice(values, values.len(), 1), len, 1)
}

/// A vector of the given length.
#[inline]
pub fn length<T>(name: &'static str, values: &[T], len: usize) -> Result<()> {
    if values.len() == len { Ok(()) } else { shape(name, (values.len(), 1), (len, 1)) }
}

/// Something built for a system of the given dimensions.
pub fn dims(name: &'static str, found: Dims, expected: Dims) -> Result<()> {
    shape(name, (found.states(), found.inputs()), (expected.states(), expected.inputs()))
}

/// A parameter for which `holds` is the `requirement`.
pub fn range(name: &'static str, value: f64, holds: bool, requirement: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::OutOfRange { name, value, requirement }) }
}

/// A positive parameter whose square neither overflows nor underflows.
pub fn positive(name: &'static str, value: f64) -> Result<()> {
    range(name, value, (1e-100..=1e100).contains(&value), "positive, from 1e-100 to 1e100")
}

/// A count from 1 to `limit`.
pub fn count(name: &'static str, value: usize, limit: usize) -> Result<()> {
    range(name, value as f64, value > 0, "at least 1")?;
    if value <= limit { Ok(()) } else { Err(Error::Limit { name, value, limit }) }
}

/// A number of rounds.
pub fn horizon(rounds: usize) -> Result<()> {
    count("the horizon", rounds, MAX_HORIZON)
}

/// The symmetric part of a matrix that is symmetric and positive (semi)definite up to rounding,
/// and its least eigenvalue, which is 0 if it is within rounding of 0.
pub fn positive_matrix(
    name: &'static str,
    candidate: MatRef<'_, f64>,
    size: usize,
    definite: bool,
) -> Result<(Mat<f64>, f64)> {
    count("the size of a weight", size, crate::limits::MAX_DIMENSION)?;
    matrix(name, candidate, size, size)?;
    let rounding = 4.0 * f64::EPSILON * size as f64 * candidate.norm_max();
    let asymmetry = (candidate - candidate.transpose()).norm_max();
    if asymmetry > 1e3 * rounding {
        return Err(Error::NotSymmetric { name, asymmetry });
    }
    let symmetric = symmetrised(candidate);
    let least_eigenvalue = symmetric_eigenvalues(symmetric.as_ref())?[0];
    if least_eigenvalue < -1e3 * rounding || (definite && least_eigenvalue <= rounding) {
        let kind = if definite { "definite" } else { "semidefinite" };
        return Err(Error::NotPositive { name, kind, least_eigenvalue });
    }
    Ok((symmetric, if least_eigenvalue > rounding { least_eigenvalue } else { 0.0 }))
}
