//! The bounded-real LMI for a model set, in Y = P⁻¹ and Z = K̃Y. It maximises t subject to
//!
//! ```text
//! ⎡ Y − DDᵀ   AY + BZ      0     ⎤
//! ⎢    ·         Y      (Y; Z)ᵀ  ⎥ ⪰ tI.
//! ⎣    ·         ·         I     ⎦
//! ```

use lds_core::{Mat, MatRef, Result};
use lds_dense::check;
use lds_dense::dense::{above, identity, solve};

use super::program::{Cone, minimise, pack, packed_len, unpack};
use crate::whitened::Whitened;

const MAX_SIZE: usize = 24;

/// K̃, unless the LMI is infeasible.
pub(crate) fn solve_robust_lmi(problem: &Whitened<'_>) -> Result<Option<Mat<f64>>> {
    let (n, m) = problem.b.shape();
    check::count("states + inputs for Clarabel's LMI", n + m, MAX_SIZE)?;
    let (size, threat) = (3 * n + m, &problem.spread * problem.spread.transpose());
    let split = |v: &[f64]| {
        let (y, z) = v[1..].split_at(packed_len(n));
        (unpack(y, n), MatRef::from_column_major_slice(z, m, n).to_owned())
    };
    let mut cost = vec![0.0; 1 + packed_len(n) + m * n];
    cost[0] = -1.0;
    let found = minimise(&cost, &[Cone::PSDTriangleConeT(size)], |v| {
        let (y, z) = split(v);
        let mut upper = identity(size);
        upper.submatrix_mut(0, 0, n, n).copy_from(&y - &threat);
        upper.submatrix_mut(0, n, n, n).copy_from(&problem.a * &y + &problem.b * &z);
        upper.submatrix_mut(n, n, n, n).copy_from(&y);
        upper
            .submatrix_mut(n, 2 * n, n, n + m)
            .copy_from(above(y.as_ref(), z.as_ref()).transpose());
        pack((upper - identity(size) * v[0]).as_ref())
    })?;
    let (y, z) = split(&found.point);
    let gain = solve(y.as_ref(), z.transpose()).filter(|_| found.point[0] > 0.0);
    Ok(gain.map(|transposed| transposed.transpose().to_owned()))
}
