//! A = UΣVᵀ.

use std::ffi::{c_char, c_int};

use crate::fortran::{first_invalid, letter, size, view, view_mut};

/// The SVD. Each job is A (all vectors), S (the leading ones) or N (none); O is not implemented.
/// `info` = 1 if A is not finite or the iteration fails.
///
/// # Safety
/// The pointers must be valid for LAPACK's `DGESVD`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dgesvd_(
    jobu: *const c_char,
    jobvt: *const c_char,
    m: *const c_int,
    n: *const c_int,
    a: *mut f64,
    lda: *const c_int,
    s: *mut f64,
    u: *mut f64,
    ldu: *const c_int,
    vt: *mut f64,
    ldvt: *const c_int,
    work: *mut f64,
    lwork: *const c_int,
    info: *mut c_int,
) {
    unsafe {
        let (rows, cols) = (size(m), size(n));
        let count = |job: *const c_char, all: usize| match letter(job) {
            b'A' => Some(all),
            b'S' => Some(rows.min(cols)),
            b'N' => Some(0),
            _ => None,
        };
        let (left, right) = (count(jobu, rows), count(jobvt, cols));
        *info = first_invalid(&[
            (1, left.is_some()),
            (2, right.is_some()),
            (3, *m >= 0),
            (4, *n >= 0),
            (6, *lda >= *m),
            (9, left == Some(0) || *ldu >= *m),
            (11, right <= Some(size(ldvt))),
        ]);
        let (0, Some(left), Some(right)) = (*info, left, right) else { return };
        *work = 1.0;
        if *lwork == -1 || rows.min(cols) == 0 {
            return;
        }
        let matrix = view(a, rows, cols, lda);
        let Some(Ok(svd)) = matrix.is_all_finite().then(|| matrix.svd()) else {
            *info = 1;
            return;
        };
        view_mut(s, rows.min(cols), 1, m).copy_from(svd.S().column_vector().as_mat());
        view_mut(u, rows, left, ldu).copy_from(svd.U().subcols(0, left));
        view_mut(vt, right, cols, ldvt).copy_from(svd.V().subcols(0, right).transpose());
    }
}

/// [`dgesvd_`] with one job for both sides.
///
/// # Safety
/// The pointers must be valid for LAPACK's `DGESDD`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dgesdd_(
    jobz: *const c_char,
    m: *const c_int,
    n: *const c_int,
    a: *mut f64,
    lda: *const c_int,
    s: *mut f64,
    u: *mut f64,
    ldu: *const c_int,
    vt: *mut f64,
    ldvt: *const c_int,
    work: *mut f64,
    lwork: *const c_int,
    _iwork: *mut c_int,
    info: *mut c_int,
) {
    unsafe {
        dgesvd_(jobz, jobz, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info);
        // With one job, every later argument stands one place earlier.
        *info += c_int::from(*info < -1);
    }
}
