//! PA = LU.

use std::ffi::c_int;

use faer::linalg::solvers::Solve;

use crate::fortran::{Float, first_invalid, read, routine, size, write};

routine! {
    /// Overwrites B with A⁻¹B, and A with its factors. `info` = i > 0 if pivot i is 0.
    fn gesv as dgesv_, sgesv_(
        n: *const c_int,
        nrhs: *const c_int,
        a: *mut T,
        lda: *const c_int,
        ipiv: *mut c_int,
        b: *mut T,
        ldb: *const c_int,
        info: *mut c_int,
    ) {
        *info = first_invalid(&[(1, *n >= 0), (2, *nrhs >= 0), (4, *lda >= *n), (7, *ldb >= *n)]);
        if *info != 0 {
            return;
        }
        let order = size(n);
        let lu = read(a, (order, order), lda, None).partial_piv_lu();
        write(a, lda, lu.L(), Some(b'L'));
        write(a, lda, lu.U(), Some(b'U'));
        // LAPACK gives the permutation as the row that each step swaps in.
        let mut rows: Vec<usize> = (0..order).collect();
        for (step, wanted) in lu.P().arrays().0.iter().enumerate() {
            let at = rows.iter().position(|row| row == wanted).unwrap_or(step);
            rows.swap(step, at);
            *ipiv.add(step) = at as c_int + 1;
        }
        match (0..order).find(|&i| lu.U()[(i, i)] == 0.0) {
            Some(pivot) => *info = pivot as c_int + 1,
            None => write(b, ldb, lu.solve(read(b, (order, size(nrhs)), ldb, None)).as_ref(), None),
        }
    }
}
