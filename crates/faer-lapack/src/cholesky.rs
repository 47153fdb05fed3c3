//! A = LLᵀ = UᵀU.

use std::ffi::{c_char, c_int};

use faer::Side;
use faer::linalg::solvers::LltError;
use faer::reborrow::{Reborrow, ReborrowMut};

use crate::fortran::{first_invalid, letter, size, symmetric, view, view_mut};

/// Overwrites one triangle of A with its Cholesky factor. `info` = i > 0 if the leading minor of
/// order i is not positive.
///
/// # Safety
/// The pointers must be valid for LAPACK's `DPOTRF`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dpotrf_(
    uplo: *const c_char,
    n: *const c_int,
    a: *mut f64,
    lda: *const c_int,
    info: *mut c_int,
) {
    unsafe {
        let uplo = letter(uplo);
        *info = first_invalid(&[(1, b"UL".contains(&uplo)), (2, *n >= 0), (4, *lda >= *n)]);
        if *info != 0 {
            return;
        }
        let a = view_mut(a, size(n), size(n), lda);
        match symmetric(uplo, a.rb()).llt(Side::Lower) {
            Ok(factor) => {
                let mut lower = if uplo == b'U' { a.transpose_mut() } else { a };
                lower.copy_from_triangular_lower(factor.L());
            }
            Err(LltError::NonPositivePivot { index }) => *info = index as c_int + 1,
        }
    }
}

/// Overwrites B with A⁻¹B, given the factor from [`dpotrf_`].
///
/// # Safety
/// The pointers must be valid for LAPACK's `DPOTRS`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dpotrs_(
    uplo: *const c_char,
    n: *const c_int,
    nrhs: *const c_int,
    a: *const f64,
    lda: *const c_int,
    b: *mut f64,
    ldb: *const c_int,
    info: *mut c_int,
) {
    unsafe {
        let uplo = letter(uplo);
        let sizes = [(2, *n >= 0), (3, *nrhs >= 0), (5, *lda >= *n), (7, *ldb >= *n)];
        *info = if b"UL".contains(&uplo) { first_invalid(&sizes) } else { -1 };
        if *info != 0 {
            return;
        }
        let (factor, mut b) =
            (view(a, size(n), size(n), lda), view_mut(b, size(n), size(nrhs), ldb));
        let lower = if uplo == b'U' { factor.transpose() } else { factor };
        lower.solve_lower_triangular_in_place(b.rb_mut());
        lower.transpose().solve_upper_triangular_in_place(b);
    }
}
