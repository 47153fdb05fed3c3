//! State feedback with Σ (xᵀQx + uᵀRu) ≤ level² Σ‖w‖², by the game Riccati equation.

use lds_core::linalg::{spectral_norm, spectral_radius};
use lds_core::{Error, Lqr, Mat, Result, System, Weights, solve_riccati};
use lds_dense::dense::{cholesky, identity, solve};
use lds_dense::riccati_doubling;

/// The gain is designed this far above the least level, at which gains can grow without bound.
const SLACK: f64 = 1.05;
/// A semidefinite Q is raised by this share of LQR's cost to go.
const UNSEEN: f64 = 1e-10;

/// An H∞ gain on the true model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HInfinity {
    /// K.
    pub gain: Mat<f64>,
    /// A bound on the closed loop's H∞ norm, about 5% above the least possible.
    pub level: f64,
}

/// Finds the least level by bisection, and the central gain just above it.
pub fn h_infinity(system: &System, weights: &Weights) -> Result<HInfinity> {
    let (q, lqr) = (weights.q(), solve_riccati(system, weights)?);
    let plain = central(system, weights, &lqr);
    if cholesky((q - identity(q.nrows()) * (UNSEEN * q.norm_max())).as_ref()).is_some() {
        return plain;
    }
    // Where Q misses an unstable mode, doubling finds a solution that does not stabilise. A larger
    // Q sees every mode, and its level is a bound for this one too.
    let raised = q + identity(q.nrows()) * (UNSEEN * spectral_norm(lqr.cost_to_go.as_ref())?);
    let raised = Weights::new(raised.as_ref(), weights.r())?;
    match (plain, solve_riccati(system, &raised).and_then(|lqr| central(system, &raised, &lqr))) {
        (Ok(plain), Ok(seen)) if seen.level < 0.99 * plain.level => Ok(seen),
        (plain, seen) => plain.or(seen),
    }
}

fn central(system: &System, weights: &Weights, lqr: &Lqr) -> Result<HInfinity> {
    let (a, b, unit) = (system.a(), system.b(), identity(system.dims().states()));
    let gain_at = |level: f64| {
        let steer = solve(weights.r(), b.transpose())?;
        let coupling = b * &steer - &unit / (level * level);
        let p = riccati_doubling(a, coupling.as_ref(), weights.q())?;
        cholesky((&unit * (level * level) - &p).as_ref())?;
        // The game is worth at least what LQR pays.
        cholesky((&p - &lqr.cost_to_go * 0.999 + &unit * (1e-9 * p.norm_max())).as_ref())?;
        let gain = -(steer * &p * solve((&unit + coupling * &p).as_ref(), a)?);
        (spectral_radius(system.closed_loop(gain.as_ref()).ok()?.as_ref()).ok()? < 1.0)
            .then_some(gain)
    };
    let stalled = |reason: String| Error::Stalled { solver: "the H∞ design", reason };
    let least = spectral_norm(lqr.cost_to_go.as_ref())?.sqrt();
    let high = (1..60)
        .map(|doublings| least * f64::from(doublings).exp2())
        .find(|&level| gain_at(level).is_some());
    let mut high =
        high.ok_or_else(|| stalled(format!("no level above {least:.3e} is feasible")))?;
    let mut low = 0.5 * high;
    for _ in 0..12 {
        let middle = (low * high).sqrt();
        *(if gain_at(middle).is_some() { &mut high } else { &mut low }) = middle;
    }
    let level = SLACK * high;
    Ok(HInfinity {
        gain: gain_at(level)
            .ok_or_else(|| stalled(format!("the level {level:.3e} is not feasible")))?,
        level,
    })
}
