//! C ← α · product + βC.

use std::ffi::{c_char, c_int};

use faer::{Mat, MatMut, MatRef};

use crate::fortran::{in_triangle, letter, size, view, view_mut};

/// op(A), of the given shape.
unsafe fn operand<'a>(
    trans: *const c_char,
    data: *const f64,
    rows: usize,
    cols: usize,
    leading: *const c_int,
) -> MatRef<'a, f64> {
    unsafe {
        match letter(trans) {
            b'N' => view(data, rows, cols, leading),
            _ => view(data, cols, rows, leading).transpose(),
        }
    }
}

/// With β = 0 the old C is not read, as BLAS requires.
fn update(mut c: MatMut<'_, f64>, alpha: f64, product: &Mat<f64>, beta: f64, uplo: Option<u8>) {
    for j in 0..c.ncols() {
        for i in (0..c.nrows()).filter(|&i| uplo.is_none_or(|uplo| in_triangle(uplo, i, j))) {
            c[(i, j)] = alpha * product[(i, j)] + if beta == 0.0 { 0.0 } else { beta * c[(i, j)] };
        }
    }
}

/// C ← α op(A) op(B) + βC.
///
/// # Safety
/// The arguments must be valid for BLAS's `DGEMM`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dgemm_(
    transa: *const c_char,
    transb: *const c_char,
    m: *const c_int,
    n: *const c_int,
    k: *const c_int,
    alpha: *const f64,
    a: *const f64,
    lda: *const c_int,
    b: *const f64,
    ldb: *const c_int,
    beta: *const f64,
    c: *mut f64,
    ldc: *const c_int,
) {
    unsafe {
        let (m, n, k) = (size(m), size(n), size(k));
        let product = operand(transa, a, m, k, lda) * operand(transb, b, k, n, ldb);
        update(view_mut(c, m, n, ldc), *alpha, &product, *beta, None);
    }
}

/// One triangle of C ← α op(A) op(A)ᵀ + βC.
///
/// # Safety
/// The arguments must be valid for BLAS's `DSYRK`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dsyrk_(
    uplo: *const c_char,
    trans: *const c_char,
    n: *const c_int,
    k: *const c_int,
    alpha: *const f64,
    a: *const f64,
    lda: *const c_int,
    beta: *const f64,
    c: *mut f64,
    ldc: *const c_int,
) {
    unsafe {
        let n = size(n);
        let a = operand(trans, a, n, size(k), lda);
        update(view_mut(c, n, n, ldc), *alpha, &(a * a.transpose()), *beta, Some(letter(uplo)));
    }
}

/// One triangle of C ← α (op(A) op(B)ᵀ + op(B) op(A)ᵀ) + βC.
///
/// # Safety
/// The arguments must be valid for BLAS's `DSYR2K`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dsyr2k_(
    uplo: *const c_char,
    trans: *const c_char,
    n: *const c_int,
    k: *const c_int,
    alpha: *const f64,
    a: *const f64,
    lda: *const c_int,
    b: *const f64,
    ldb: *const c_int,
    beta: *const f64,
    c: *mut f64,
    ldc: *const c_int,
) {
    unsafe {
        let (n, k) = (size(n), size(k));
        let half = operand(trans, a, n, k, lda) * operand(trans, b, n, k, ldb).transpose();
        let product = &half + half.transpose();
        update(view_mut(c, n, n, ldc), *alpha, &product, *beta, Some(letter(uplo)));
    }
}
