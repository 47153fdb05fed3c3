//! Section 5: A ~ N(0, γ/d) entrywise with γ = 40, B = I, and T = d/8 rounds.

use std::f64::consts::LOG10_2;

use lds_core::noise::Zero;
use lds_core::{Controller, LinearPlant, Mat, Real, Result, Rng, System, Wide, gaussian_matrix};
use lds_dense::dense::identity;
use lds_dense::{check, vector};

use crate::Outcome;
use crate::basis::Basis;

/// γ.
const VARIANCE: f64 = 40.0;
const MAX_DIMENSION: usize = 2048;

/// 3√γ, rounded up: ‖A‖ is below it with probability at least 1 − 2exp(−d/2).
pub const RANDOM_NORM_BOUND: f64 = 19.0;

/// The proof's lower bound (1 − exp(−d/25))^{T−1} on the probability that ‖x_T‖² ≥ 2^{T−1}.
pub fn success_probability(dim: usize) -> f64 {
    (1.0 - (-(dim as f64) / 25.0).exp()).powf((dim / 8).saturating_sub(1) as f64)
}

/// Plays ⌊d/8⌋ rounds on a random system of d = `dim` states and inputs, from 8 to 2048.
pub fn randomised<S: Real>(
    dim: usize,
    controller: &mut dyn Controller<S>,
    rng: &mut Rng,
) -> Result<Outcome<S>> {
    check::count("the dimension of the randomised construction", dim, MAX_DIMENSION)?;
    check::range("the dimension", dim as f64, dim >= 8, "at least 8, for T = d/8 to be a round")?;
    let system = System::new(
        gaussian_matrix(dim, dim, rng) * (VARIANCE / dim as f64).sqrt(),
        identity(dim),
    )?;
    let bound = Wide::from(1.0).shifted(dim as i64 / 8 - 1).sqrt();
    let mut outcome =
        Outcome::play(&mut LinearPlant::new(&system, Zero), controller, dim / 8, bound)?;
    outcome.a = Mat::from_fn(dim, dim, |i, j| S::from(system.a()[(i, j)]));
    outcome.unexplored = unexplored(&outcome);
    Ok(outcome)
}

/// ‖h_t‖: the length of x_t outside the span of all earlier states and controls.
fn unexplored<S: Real>(outcome: &Outcome<S>) -> Vec<Wide> {
    // The run's own precision, but no more than resolves 1 beside its largest vector.
    let vectors = || outcome.states.iter().chain(&outcome.controls);
    let largest = vectors().map(|vector| vector::wide_norm(vector).log10()).fold(0.0, f64::max);
    let bits = vectors()
        .map(|v| vector::precision(v))
        .fold(53, usize::max)
        .min((largest / LOG10_2) as usize + 128);

    let mut basis = Basis { vectors: Vec::new() };
    let mut extend = |vector: &[S]| {
        let Some((length, direction)) = basis.split(vector, bits).outside else {
            return Wide::from(0.0);
        };
        basis.vectors.push(direction);
        length.to_wide().with_precision(53)
    };
    let round = |(state, control): (&Vec<S>, &Vec<S>)| [extend(state), extend(control)];
    outcome.states.iter().zip(&outcome.controls).map(round).map(|[state, _]| state).collect()
}
