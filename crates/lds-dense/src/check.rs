//! The input checks that every crate uses, so that one fault has one message.

use crate::{Error, MatRef, Result};

/// Something of the given shape.
pub fn shape(name: &'static str, found: (usize, usize), expected: (usize, usize)) -> Result<()> {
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
