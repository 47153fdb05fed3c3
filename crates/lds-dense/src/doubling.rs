//! P = Q + AᵀP(I + GP)⁻¹A, by the structure-preserving doubling algorithm.

use super::dense::{beside, identity, solve, symmetrised};
use crate::{Mat, MatRef};

const MAX_DOUBLINGS: usize = 50;

/// The limit of the Riccati recursion from P = 0, whose horizon doubles at each step.
///
/// G = BR⁻¹Bᵀ gives LQR, and G = BR⁻¹Bᵀ − DDᵀ the game against a disturbance Dd. The result is a
/// candidate: the caller checks it. `None` means that the recursion did not settle, or that P
/// fell, which in a game means that the disturbance wins.
pub fn riccati_doubling(
    a: MatRef<'_, f64>,
    g: MatRef<'_, f64>,
    q: MatRef<'_, f64>,
) -> Option<Mat<f64>> {
    let n = a.nrows();
    let (mut a, mut g, mut p) = (a.to_owned(), g.to_owned(), q.to_owned());
    for _ in 0..MAX_DOUBLINGS {
        let coupling = identity(n) + &g * &p;
        let solved = solve(coupling.as_ref(), beside(a.as_ref(), g.as_ref()).as_ref())?;
        let (solved_a, solved_g) = solved.as_ref().split_at_col(n);
        let increase = symmetrised((a.transpose() * (&p * solved_a)).as_ref());
        p += &increase;
        if !p.is_all_finite() || (0..n).any(|i| increase[(i, i)] < -1e-3 * p[(i, i)].abs()) {
            return None;
        }
        // Convergence is quadratic, so the next increase would be below rounding.
        if (0..n).all(|i| increase[(i, i)].abs() <= 1e-10 * p[(i, i)]) {
            return Some(p);
        }
        g += symmetrised((&a * solved_g * a.transpose()).as_ref());
        a = &a * solved_a;
    }
    None
}
