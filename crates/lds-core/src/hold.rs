//! A continuous plant, held over one round.

use lds_dense::check;
use lds_dense::dense::{above, beside, identity};

use crate::{Mat, Result, System};

/// The zero-order hold of ẋ = Ax + Bu over `dt`: the top rows of exp((A B; 0 0) dt).
pub fn zero_order_hold(continuous: &System, dt: f64) -> Result<System> {
    check::positive("dt", dt)?;
    let (n, p) = (continuous.dims().states(), continuous.dims().total());
    // B is normalised, so that its units do not decide the number of squarings.
    let unit = Some(continuous.b().norm_max() * dt).filter(|size| size.is_normal()).unwrap_or(1.0);
    let top = beside(continuous.a(), (continuous.b() / unit).as_ref()) * dt;
    let size = top.norm_l2();
    check::range("‖A‖·dt", size, size <= 1e12, "at most 1e12")?;
    let squarings = (2.0 * size).log2().ceil().max(0.0);
    let scaled = above(top.as_ref(), Mat::zeros(p - n, p).as_ref()) / squarings.exp2();

    // exp − I is what gets squared, which keeps the slow modes of a stiff plant accurate.
    let series = (2..=16)
        .rev()
        .fold(identity(p), |rest, order| identity(p) + &scaled * rest / f64::from(order));
    let change =
        (0..squarings as usize).fold(scaled * series, |change, _| &change * &change + change * 2.0);
    check::range(
        "‖A‖·dt",
        size,
        change.is_all_finite(),
        "small enough for exp(A·dt) to be finite",
    )?;
    System::new(identity(n) + change.submatrix(0, 0, n, n), change.submatrix(0, n, n, p - n) * unit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mat;

    #[test]
    fn the_hold_matches_closed_forms() {
        let spring = System::new(mat![[0., 1.], [-1., 0.]], mat![[0.], [1.]]).unwrap();
        let (held, (sin, cos)) = (zero_order_hold(&spring, 7.0).unwrap(), 7f64.sin_cos());
        assert!((held.a() - mat![[cos, sin], [-sin, cos]]).norm_max() < 1e-14);
        assert!((held.b() - mat![[1. - cos], [sin]]).norm_max() < 1e-14);
        assert!(
            zero_order_hold(&System::new(mat![[1e3]], mat![[1.]]).unwrap(), 1.0)
                .unwrap_err()
                .to_string()
                .contains("exp")
        );
        let stiff = System::new(mat![[-1e9, 0.], [0., -1.]], mat![[0.], [1e20]]).unwrap();
        assert!((zero_order_hold(&stiff, 1.0).unwrap().a()[(1, 1)] - (-1f64).exp()).abs() < 1e-14);
    }
}
