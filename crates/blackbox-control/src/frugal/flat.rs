//! Matrices kept as plain slices, by rows, so that they can be saved and applied without allocating.

use lds_core::MatRef;
use lds_dense::kernels::{add_dots, dot, set_dots};
use lds_dense::vectorised;

/// The matrix of this many rows.
pub(super) fn matrix(values: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(values, rows, values.len() / rows)
}

/// `count` vectors of length `len`, `stride` apart, as the columns of a matrix.
pub(super) fn columns(values: &[f64], len: usize, count: usize, stride: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice_with_stride(values, len, count, stride)
}

/// out = Mx. M may have more columns than x has entries, and they are passed over.
pub(super) fn multiply(out: &mut [f64], rows: &[f64], x: &[f64]) {
    vectorised!((simd, out: &'a mut [f64] = out, rows: &'a [f64] = rows, x: &'a [f64] = x) -> () {
        set_dots(simd, out, rows, rows.len() / out.len(), x);
    })
}

/// out += Mx, likewise.
pub(super) fn multiply_add(out: &mut [f64], rows: &[f64], x: &[f64]) {
    vectorised!((simd, out: &'a mut [f64] = out, rows: &'a [f64] = rows, x: &'a [f64] = x) -> () {
        add_dots(simd, out, rows, rows.len() / out.len(), x);
    })
}

/// out = y − Θz, for the row (y; z) that starts the slice.
pub(super) fn residual(out: &mut [f64], model: &[f64], row: &[f64]) {
    let (output, regressors) = row.split_at(out.len());
    multiply(out, model, &regressors[..model.len() / out.len()]);
    out.iter_mut().zip(output).for_each(|(predicted, seen)| *predicted = seen - *predicted);
}

/// xᵀy.
pub(super) fn inner(x: &[f64], y: &[f64]) -> f64 {
    vectorised!((simd, x: &'a [f64] = x, y: &'a [f64] = y) -> f64 { dot(simd, x, y) })
}

/// ‖x‖².
#[inline]
pub(super) fn square(x: &[f64]) -> f64 {
    x.iter().map(|entry| entry * entry).sum()
}

/// ‖x − y‖², over the shorter of the two.
#[inline]
pub(super) fn square_distance(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(a, b)| (a - b) * (a - b)).sum()
}

/// x ← factor · x.
#[inline]
pub(super) fn scale(x: &mut [f64], factor: f64) {
    x.iter_mut().for_each(|entry| *entry *= factor);
}

/// mean ← mean + rate · (x − mean).
#[inline]
pub(super) fn approach(mean: &mut [f64], x: &[f64], rate: f64) {
    mean.iter_mut().zip(x).for_each(|(mean, entry)| *mean += rate * (entry - *mean));
}

/// tr(XᵀY).
pub(super) fn trace_product(x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> f64 {
    (0..x.ncols()).map(|j| (0..x.nrows()).map(|i| x[(i, j)] * y[(i, j)]).sum::<f64>()).sum()
}
