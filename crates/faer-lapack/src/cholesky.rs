//! A = LLᵀ = UᵀU.

use std::ffi::{c_char, c_int};

use faer::Side;
use faer::linalg::solvers::LltError;

use crate::fortran::{Float, first_invalid, letter, read, routine, size, symmetric, write};

routine! {
    /// Overwrites one triangle of A with its Cholesky factor. `info` = i > 0 if the leading minor of
    /// order i is not positive.
    fn potrf as dpotrf_, spotrf_(
        uplo: *const c_char,
        n: *const c_int,
        a: *mut T,
        lda: *const c_int,
        info: *mut c_int,
    ) {
        let uplo = letter(uplo);
        *info = first_invalid(&[(1, b"UL".contains(&uplo)), (2, *n >= 0), (4, *lda >= *n)]);
        if *info != 0 {
            return;
        }
        match symmetric(a, size(n), lda, uplo).llt(Side::Lower) {
            Ok(factor) if uplo == b'U' => write(a, lda, factor.L().transpose(), Some(uplo)),
            Ok(factor) => write(a, lda, factor.L(), Some(uplo)),
            Err(LltError::NonPositivePivot { index }) => *info = index as c_int + 1,
        }
    }
}

routine! {
    /// Overwrites B with A⁻¹B, given the factor from `potrf`.
    fn potrs as dpotrs_, spotrs_(
        uplo: *const c_char,
        n: *const c_int,
        nrhs: *const c_int,
        a: *const T,
        lda: *const c_int,
        b: *mut T,
        ldb: *const c_int,
        info: *mut c_int,
    ) {
        let uplo = letter(uplo);
        let sizes = [(2, *n >= 0), (3, *nrhs >= 0), (5, *lda >= *n), (7, *ldb >= *n)];
        *info = if b"UL".contains(&uplo) { first_invalid(&sizes) } else { -1 };
        if *info != 0 {
            return;
        }
        let factor = read(a, (size(n), size(n)), lda, Some(uplo));
        let mut solution = read(b, (size(n), size(nrhs)), ldb, None);
        let lower = if uplo == b'U' { factor.transpose() } else { factor.as_ref() };
        lower.solve_lower_triangular_in_place(solution.as_mut());
        lower.transpose().solve_upper_triangular_in_place(solution.as_mut());
        write(b, ldb, solution.as_ref(), None);
    }
}
