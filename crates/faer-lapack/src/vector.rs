//! y ← α · product + βy, for vectors with a stride.

use std::ffi::{c_char, c_int};

use faer::Mat;

use crate::blas::{combine, operand};
use crate::fortran::{Float, letter, routine, size, symmetric};

/// Where entry i lies. With a negative stride the vector runs backwards.
fn place(i: usize, len: usize, stride: c_int) -> usize {
    stride.unsigned_abs() as usize * if stride < 0 { len - 1 - i } else { i }
}

unsafe fn multiply<T: Float>(
    (rows, cols): (usize, usize),
    (alpha, matrix): (T, impl FnOnce() -> Mat<f64>),
    (x, incx): (*const T, c_int),
    (beta, y, incy): (T, *mut T, c_int),
) {
    if rows == 0 || cols == 0 {
        return;
    }
    let gather = |data: *const T, len, stride| {
        Mat::from_fn(len, 1, |i, _| unsafe { (*data.add(place(i, len, stride))).into() })
    };
    let sum = combine(
        (rows, 1),
        (alpha, || matrix() * gather(x, cols, incx)),
        (beta, || gather(y, rows, incy)),
    );
    (0..rows).for_each(|i| unsafe { *y.add(place(i, rows, incy)) = T::rounded(sum[(i, 0)]) });
}

routine! {
    /// y ← α op(A) x + βy.
    fn gemv as dgemv_, sgemv_(
        trans: *const c_char,
        m: *const c_int,
        n: *const c_int,
        alpha: *const T,
        a: *const T,
        lda: *const c_int,
        x: *const T,
        incx: *const c_int,
        beta: *const T,
        y: *mut T,
        incy: *const c_int,
    ) {
        let shape = if letter(trans) == b'N' { (size(m), size(n)) } else { (size(n), size(m)) };
        multiply(shape, (*alpha, || operand(trans, a, shape, lda)), (x, *incx), (*beta, y, *incy));
    }
}

routine! {
    /// y ← αAx + βy, for one triangle of a symmetric A.
    fn symv as dsymv_, ssymv_(
        uplo: *const c_char,
        n: *const c_int,
        alpha: *const T,
        a: *const T,
        lda: *const c_int,
        x: *const T,
        incx: *const c_int,
        beta: *const T,
        y: *mut T,
        incy: *const c_int,
    ) {
        let matrix = || symmetric(a, size(n), lda, letter(uplo));
        multiply((size(n), size(n)), (*alpha, matrix), (x, *incx), (*beta, y, *incy));
    }
}
