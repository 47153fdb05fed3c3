//! A = ZΛZᵀ.

use std::ffi::{c_char, c_int};

use faer::Side;

use crate::fortran::{first_invalid, letter, size, symmetric, view, view_mut};

/// All eigenvalues of a symmetric matrix, least first, and with `jobz` = V its eigenvectors.
///
/// Only `range` = A is implemented; another gets `info` = −2. `info` = 1 if A is not finite or
/// the iteration fails.
///
/// # Safety
/// The pointers must be valid for LAPACK's `DSYEVR`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dsyevr_(
    jobz: *const c_char,
    range: *const c_char,
    uplo: *const c_char,
    n: *const c_int,
    a: *mut f64,
    lda: *const c_int,
    _vl: *const f64,
    _vu: *const f64,
    _il: *const c_int,
    _iu: *const c_int,
    _abstol: *const f64,
    m: *mut c_int,
    w: *mut f64,
    z: *mut f64,
    ldz: *const c_int,
    isuppz: *mut c_int,
    work: *mut f64,
    lwork: *const c_int,
    iwork: *mut c_int,
    liwork: *const c_int,
    info: *mut c_int,
) {
    unsafe {
        let (job, uplo, order) = (letter(jobz), letter(uplo), size(n));
        *info = first_invalid(&[
            (1, b"NV".contains(&job)),
            (2, letter(range) == b'A'),
            (3, b"UL".contains(&uplo)),
            (4, *n >= 0),
            (6, *lda >= *n),
            (15, job == b'N' || *ldz >= *n),
        ]);
        if *info != 0 {
            return;
        }
        (*work, *iwork) = (1.0, 1);
        if *lwork == -1 || *liwork == -1 {
            return;
        }
        let matrix = symmetric(uplo, view(a, order, order, lda));
        let Some(Ok(eigen)) =
            matrix.is_all_finite().then(|| matrix.self_adjoint_eigen(Side::Lower))
        else {
            *info = 1;
            return;
        };
        *m = *n;
        view_mut(w, order, 1, n).copy_from(eigen.S().column_vector().as_mat());
        if job == b'V' {
            view_mut(z, order, order, ldz).copy_from(eigen.U());
            for vector in 0..order {
                (*isuppz.add(2 * vector), *isuppz.add(2 * vector + 1)) = (1, *n);
            }
        }
    }
}
