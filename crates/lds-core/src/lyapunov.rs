//! X = AXAᵀ + Q.

use crate::linalg::spectral_radius;
use crate::{Error, Mat, MatRef, Result};
use lds_dense::check;
use lds_dense::dense::{absolute, symmetrised};

/// 2⁵⁰ terms of the series: enough for every spectral radius that `f64` can tell from 1.
const MAX_DOUBLINGS: usize = 50;

/// Solves X = AXAᵀ + Q for a stable A and a symmetric Q. The result is exactly symmetric.
///
/// An unstable A gets [`Error::Unstable`], even where the equation has a solution: that solution
/// would certify nothing.
pub fn solve_lyapunov(a: MatRef<'_, f64>, q: MatRef<'_, f64>) -> Result<Mat<f64>> {
    let n = a.nrows();
    check::count("the number of states", n, crate::limits::MAX_DIMENSION)?;
    check::matrix("A", a, n, n)?;
    check::matrix("Q", q, n, n)?;
    let asymmetry = (q - q.transpose()).norm_max();
    if asymmetry > f64::EPSILON.sqrt() * q.norm_max() {
        return Err(Error::NotSymmetric { name: "Q", asymmetry });
    }
    let Some(mut x) = series(a, q) else {
        return Err(Error::Unstable { spectral_radius: spectral_radius(a)? });
    };
    let size = absolute(a);
    let scale = (&size * absolute(x.as_ref()) * size.transpose()).norm_l2() + x.norm_l2();
    let mut error = 0.0;
    for _ in 0..4 {
        let residual = symmetrised((a * &x * a.transpose() + q - &x).as_ref());
        error = residual.norm_l2();
        if error <= 64.0 * f64::EPSILON * n as f64 * scale {
            return Ok(x);
        }
        let Some(correction) = series(a, residual.as_ref()) else { break };
        x += correction;
    }
    let reason = format!("the residual is {error:.3e} at a scale of {scale:.3e}");
    Err(Error::Stalled { solver: "the Lyapunov solver", reason })
}

/// Σ AʲQAʲᵀ by Smith's doubling, if the powers of A vanish. The caller checks the result.
pub(crate) fn series(a: MatRef<'_, f64>, q: MatRef<'_, f64>) -> Option<Mat<f64>> {
    let (mut power, mut sum) = (a.to_owned(), q.to_owned());
    for _ in 0..MAX_DOUBLINGS {
        if !(power.is_all_finite() && sum.is_all_finite()) {
            return None;
        }
        if power.norm_l2() <= 1e-10 {
            return Some(symmetrised(sum.as_ref()));
        }
        sum += &power * &sum * power.transpose();
        power = &power * &power;
    }
    None
}
