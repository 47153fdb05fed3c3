//! W_t, the bound that one transition is held to.

/// W, plus a bound on the rounding of one transition and of its processing here.
pub(crate) fn allowance(noise_bound: f64, unknowns: usize, size: f64) -> f64 {
    noise_bound * (1.0 + 1e-6) + 8.0 * (unknowns + 2) as f64 * f64::EPSILON * size
}
