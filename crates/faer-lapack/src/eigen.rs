//! A = ZΛZᵀ.

use std::ffi::{c_char, c_int};

use faer::Side;

use crate::fortran::{Float, first_invalid, letter, routine, size, symmetric, write};

routine! {
    /// All eigenvalues of a symmetric matrix, least first, and with `jobz` = V its eigenvectors.
    ///
    /// Only `range` = A is implemented; another gets `info` = −2. `info` = 1 if A is not finite or
    /// the iteration fails.
    fn syevr as dsyevr_, ssyevr_(
        jobz: *const c_char,
        range: *const c_char,
        uplo: *const c_char,
        n: *const c_int,
        a: *mut T,
        lda: *const c_int,
        _vl: *const T,
        _vu: *const T,
        _il: *const c_int,
        _iu: *const c_int,
        _abstol: *const T,
        m: *mut c_int,
        w: *mut T,
        z: *mut T,
        ldz: *const c_int,
        isuppz: *mut c_int,
        work: *mut T,
        lwork: *const c_int,
        iwork: *mut c_int,
        liwork: *const c_int,
        info: *mut c_int,
    ) {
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
        (*work, *iwork) = (T::rounded(1.0), 1);
        if *lwork == -1 || *liwork == -1 {
            return;
        }
        let matrix = symmetric(a, order, lda, uplo);
        let Some(Ok(eigen)) =
            matrix.is_all_finite().then(|| matrix.self_adjoint_eigen(Side::Lower))
        else {
            *info = 1;
            return;
        };
        *m = *n;
        write(w, n, eigen.S().column_vector().as_mat(), None);
        if job == b'V' {
            write(z, ldz, eigen.U(), None);
            for vector in 0..order {
                (*isuppz.add(2 * vector), *isuppz.add(2 * vector + 1)) = (1, *n);
            }
        }
    }
}
