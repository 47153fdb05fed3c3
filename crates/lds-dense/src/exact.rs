//! The little dense linear algebra that must run in multiple precision.

use super::vector::dot;
use crate::linalg::spectral_norm;
use crate::{Mat, Real, Result, Wide};

/// The factorisation G = LLᵀ of a Gram matrix.
pub struct Cholesky<S> {
    /// Row i of L, up to its diagonal.
    rows: Vec<Vec<S>>,
}

impl<S: Real> Cholesky<S> {
    /// Factors the matrix whose lower triangle is `entry(i, j)`, or returns its rank if it is
    /// singular. A pivot below 2^−`trusted_bits` of its diagonal entry counts as zero.
    pub fn new(
        size: usize,
        entry: impl Fn(usize, usize) -> S,
        trusted_bits: usize,
    ) -> Result<Self, usize> {
        let mut rows: Vec<Vec<S>> = Vec::with_capacity(size);
        let mut independent: Vec<usize> = Vec::with_capacity(size);
        for i in 0..size {
            let mut row: Vec<S> = Vec::with_capacity(rows.len() + 1);
            for (earlier, &j) in rows.iter().zip(&independent) {
                row.push((entry(i, j) - &dot(&row, earlier)) / &earlier[row.len()]);
            }
            let diagonal = entry(i, i);
            let pivot = diagonal.clone() - &dot(&row, &row);
            if pivot > diagonal.shifted(-(trusted_bits as i64)) {
                row.push(pivot.sqrt());
                rows.push(row);
                independent.push(i);
            }
        }
        if rows.len() == size { Ok(Self { rows }) } else { Err(rows.len()) }
    }

    /// x ← L⁻¹x, for an x that is 0 before the entry `first`.
    fn forward(&self, x: &mut [S], first: usize) {
        for (i, row) in self.rows.iter().enumerate().skip(first) {
            x[i] = (x[i].clone() - &dot(&x[first..i], &row[first..])) / &row[i];
        }
    }

    /// ‖G⁻¹‖ = ‖L⁻¹‖².
    pub fn inverse_norm(&self) -> Result<Wide> {
        let size = self.rows.len();
        let mut inverse = Mat::from_fn(size, size, |i, j| S::from(f64::from(i == j)));
        (0..size).for_each(|j| self.forward(inverse.col_as_slice_mut(j), j));
        Ok(wide_spectral_norm(&Mat::from_fn(size, size, |i, j| inverse[(i, j)].to_wide()))?.powi(2))
    }

    /// x ← G⁻¹x.
    pub fn solve(&self, x: &mut [S]) {
        self.forward(x, 0);
        for (i, row) in self.rows.iter().enumerate().rev() {
            x[i] = x[i].clone() / &row[i];
            let (weight, rest) = (-x[i].clone(), &mut x[..i]);
            super::vector::add_scaled(rest, &weight, row);
        }
    }
}

/// ‖M‖ to about 15 digits, whatever the size of the entries.
pub fn wide_spectral_norm(matrix: &Mat<Wide>) -> Result<Wide> {
    let entries = matrix.col_iter().flat_map(|column| column.iter());
    let largest = entries.map(Real::log10).fold(f64::NEG_INFINITY, f64::max);
    let exponent =
        if largest.is_finite() { (largest / std::f64::consts::LOG10_2) as i64 } else { 0 };
    let unit = |i, j| matrix[(i, j)].shifted(-exponent).to_f64();
    let norm = spectral_norm(Mat::from_fn(matrix.nrows(), matrix.ncols(), unit).as_ref())?;
    Ok(Wide::from(norm).shifted(exponent))
}
