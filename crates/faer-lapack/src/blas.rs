//! C ← α · product + βC.

use std::ffi::{c_char, c_int};

use faer::Mat;

use crate::fortran::{Float, letter, read, routine, size, write};

/// op(A), of the given shape.
pub(crate) unsafe fn operand<T: Float>(
    trans: *const c_char,
    data: *const T,
    (rows, cols): (usize, usize),
    leading: *const c_int,
) -> Mat<f64> {
    unsafe {
        match letter(trans) {
            b'N' => read(data, (rows, cols), leading, None),
            _ => read(data, (cols, rows), leading, None).transpose().to_owned(),
        }
    }
}

/// With α = 0 the product's operands are not read, and with β = 0 the old C is not, as BLAS requires.
pub(crate) fn combine<T: Float>(
    shape: (usize, usize),
    (alpha, product): (T, impl FnOnce() -> Mat<f64>),
    (beta, old): (T, impl FnOnce() -> Mat<f64>),
) -> Mat<f64> {
    let (alpha, beta, mut sum) = (alpha.into(), beta.into(), Mat::zeros(shape.0, shape.1));
    if alpha != 0.0 {
        sum += product() * alpha;
    }
    if beta != 0.0 {
        sum += old() * beta;
    }
    sum
}

routine! {
    /// C ← α op(A) op(B) + βC.
    fn gemm as dgemm_, sgemm_(
        transa: *const c_char,
        transb: *const c_char,
        m: *const c_int,
        n: *const c_int,
        k: *const c_int,
        alpha: *const T,
        a: *const T,
        lda: *const c_int,
        b: *const T,
        ldb: *const c_int,
        beta: *const T,
        c: *mut T,
        ldc: *const c_int,
    ) {
        let (m, n, k) = (size(m), size(n), size(k));
        let product = || operand(transa, a, (m, k), lda) * operand(transb, b, (k, n), ldb);
        let sum = combine((m, n), (*alpha, product), (*beta, || read(c, (m, n), ldc, None)));
        write(c, ldc, sum.as_ref(), None);
    }
}

routine! {
    /// One triangle of C ← α op(A) op(A)ᵀ + βC.
    fn syrk as dsyrk_, ssyrk_(
        uplo: *const c_char,
        trans: *const c_char,
        n: *const c_int,
        k: *const c_int,
        alpha: *const T,
        a: *const T,
        lda: *const c_int,
        beta: *const T,
        c: *mut T,
        ldc: *const c_int,
    ) {
        let (n, uplo) = (size(n), Some(letter(uplo)));
        let product = || {
            let a = operand(trans, a, (n, size(k)), lda);
            &a * a.transpose()
        };
        let sum = combine((n, n), (*alpha, product), (*beta, || read(c, (n, n), ldc, uplo)));
        write(c, ldc, sum.as_ref(), uplo);
    }
}

routine! {
    /// One triangle of C ← α (op(A) op(B)ᵀ + op(B) op(A)ᵀ) + βC.
    fn syr2k as dsyr2k_, ssyr2k_(
        uplo: *const c_char,
        trans: *const c_char,
        n: *const c_int,
        k: *const c_int,
        alpha: *const T,
        a: *const T,
        lda: *const c_int,
        b: *const T,
        ldb: *const c_int,
        beta: *const T,
        c: *mut T,
        ldc: *const c_int,
    ) {
        let (n, k, uplo) = (size(n), size(k), Some(letter(uplo)));
        let product = || {
            let half = operand(trans, a, (n, k), lda) * operand(trans, b, (n, k), ldb).transpose();
            &half + half.transpose()
        };
        let sum = combine((n, n), (*alpha, product), (*beta, || read(c, (n, n), ldc, uplo)));
        write(c, ldc, sum.as_ref(), uplo);
    }
}
