//! Spectral quantities of dense matrices.

use crate::internal::check;
use crate::{Error, MatRef, Result};

pub(crate) fn failed(solver: &'static str) -> Error {
    Error::Stalled { solver, reason: "it did not converge".into() }
}

/// The singular values, largest first.
pub fn singular_values(matrix: MatRef<'_, f64>) -> Result<Vec<f64>> {
    scaled(matrix, matrix.ncols(), |unit| unit.singular_values().ok(), "the SVD")
}

/// ‖M‖, the largest singular value.
pub fn spectral_norm(matrix: MatRef<'_, f64>) -> Result<f64> {
    Ok(singular_values(matrix)?.first().copied().unwrap_or(0.0))
}

/// ρ(M), the largest modulus of an eigenvalue of a square matrix.
pub fn spectral_radius(matrix: MatRef<'_, f64>) -> Result<f64> {
    let moduli = |unit: MatRef<'_, f64>| {
        let values = unit.eigenvalues().ok()?;
        Some(values.iter().map(|value| value.re.hypot(value.im)).collect())
    };
    let moduli = scaled(matrix, matrix.nrows(), moduli, "the eigenvalue solver")?;
    Ok(moduli.into_iter().fold(0.0, f64::max))
}

/// The eigenvalues of a symmetric matrix, least first. Only the lower triangle is read.
pub fn symmetric_eigenvalues(matrix: MatRef<'_, f64>) -> Result<Vec<f64>> {
    let values = |unit: MatRef<'_, f64>| unit.self_adjoint_eigenvalues(faer::Side::Lower).ok();
    scaled(matrix, matrix.nrows(), values, "the symmetric eigenvalue solver")
}

/// Runs a solver on the matrix scaled to entries of order 1, so that nothing overflows inside.
fn scaled(
    matrix: MatRef<'_, f64>,
    columns: usize,
    solve: impl Fn(MatRef<'_, f64>) -> Option<Vec<f64>>,
    solver: &'static str,
) -> Result<Vec<f64>> {
    check::matrix("the matrix", matrix, matrix.nrows(), columns)?;
    let largest = matrix.norm_max();
    if largest < f64::MIN_POSITIVE {
        return Ok(vec![0.0; matrix.nrows().min(columns)]);
    }
    let scale = largest.log2().floor().min(1023.0).exp2();
    let values = solve((matrix / scale).as_ref()).ok_or_else(|| failed(solver))?;
    if values.iter().any(|value| value.is_nan()) {
        return Err(failed(solver));
    }
    Ok(values.into_iter().map(|value| value * scale).collect())
}
