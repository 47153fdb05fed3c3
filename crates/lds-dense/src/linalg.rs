//! Spectral quantities of dense matrices.

use crate::dense::symmetrised;
use crate::{Error, Mat, MatRef, Result, check};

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
    Ok(crate::vector::largest(moduli))
}

/// The eigenvalues of a symmetric matrix, least first. Only the lower triangle is read.
pub fn symmetric_eigenvalues(matrix: MatRef<'_, f64>) -> Result<Vec<f64>> {
    let values = |unit: MatRef<'_, f64>| unit.self_adjoint_eigenvalues(faer::Side::Lower).ok();
    scaled(matrix, matrix.nrows(), values, "the symmetric eigenvalue solver")
}

/// The symmetric part of a matrix that is symmetric and positive (semi)definite up to rounding,
/// and its least eigenvalue, which is 0 if it is within rounding of 0.
pub fn positive_matrix(
    name: &'static str,
    candidate: MatRef<'_, f64>,
    size: usize,
    definite: bool,
) -> Result<(Mat<f64>, f64)> {
    check::matrix(name, candidate, size, size)?;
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
    let values = solve((matrix / scale).as_ref()).ok_or(Error::NoConvergence { solver })?;
    if values.iter().any(|value| value.is_nan()) {
        return Err(Error::NoConvergence { solver });
    }
    Ok(values.into_iter().map(|value| value * scale).collect())
}
