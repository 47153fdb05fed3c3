//! A = UΣVᵀ.

use std::ffi::{c_char, c_int};

use crate::fortran::{Float, first_invalid, letter, read, routine, size, write};

routine! {
    /// The SVD. Each job is A (all vectors), S (the leading ones) or N (none); O is not implemented.
    /// `info` = 1 if A is not finite or the iteration fails.
    fn gesvd as dgesvd_, sgesvd_(
        jobu: *const c_char,
        jobvt: *const c_char,
        m: *const c_int,
        n: *const c_int,
        a: *mut T,
        lda: *const c_int,
        s: *mut T,
        u: *mut T,
        ldu: *const c_int,
        vt: *mut T,
        ldvt: *const c_int,
        work: *mut T,
        lwork: *const c_int,
        info: *mut c_int,
    ) {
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
        *work = T::rounded(1.0);
        if *lwork == -1 || rows.min(cols) == 0 {
            return;
        }
        let matrix = read(a, (rows, cols), lda, None);
        let Some(Ok(svd)) = matrix.is_all_finite().then(|| matrix.svd()) else {
            *info = 1;
            return;
        };
        write(s, m, svd.S().column_vector().as_mat(), None);
        write(u, ldu, svd.U().subcols(0, left), None);
        write(vt, ldvt, svd.V().subcols(0, right).transpose(), None);
    }
}

routine! {
    /// `gesvd` with one job for both sides.
    fn gesdd as dgesdd_, sgesdd_(
        jobz: *const c_char,
        m: *const c_int,
        n: *const c_int,
        a: *mut T,
        lda: *const c_int,
        s: *mut T,
        u: *mut T,
        ldu: *const c_int,
        vt: *mut T,
        ldvt: *const c_int,
        work: *mut T,
        lwork: *const c_int,
        _iwork: *mut c_int,
        info: *mut c_int,
    ) {
        gesvd(jobz, jobz, m, n, a, lda, s, u, ldu, vt, ldvt, work, lwork, info);
        // With one job, every later argument stands one place earlier.
        *info += c_int::from(*info < -1);
    }
}
