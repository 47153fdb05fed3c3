//! Spectral quantities of dense matrices.

use lds_dense::linalg;

use crate::{MatRef, Result};

/// The singular values, largest first.
pub fn singular_values(matrix: MatRef<'_, f64>) -> Result<Vec<f64>> {
    Ok(linalg::singular_values(matrix)?)
}

/// ‖M‖, the largest singular value.
pub fn spectral_norm(matrix: MatRef<'_, f64>) -> Result<f64> {
    Ok(linalg::spectral_norm(matrix)?)
}

/// ρ(M), the largest modulus of an eigenvalue of a square matrix.
pub fn spectral_radius(matrix: MatRef<'_, f64>) -> Result<f64> {
    Ok(linalg::spectral_radius(matrix)?)
}

/// The eigenvalues of a symmetric matrix, least first. Only the lower triangle is read.
pub fn symmetric_eigenvalues(matrix: MatRef<'_, f64>) -> Result<Vec<f64>> {
    Ok(linalg::symmetric_eigenvalues(matrix)?)
}
