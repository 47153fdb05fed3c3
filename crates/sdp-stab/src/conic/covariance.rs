//! Cohen et al.'s SDP on Clarabel, in the variable Σ̃ with Σ = TΣ̃Tᵀ.
//!
//! Σ can span twelve orders of magnitude, which defeats an interior-point method. T is taken from
//! the covariance under the LQR gain. A congruence moves no optimum, so the engines still check
//! each other.

use lds_core::{Mat, Result, improve_gain};
use lds_dense::check;
use lds_dense::dense::{beside, block_diagonal, cholesky, identity, invert_upper, solve};

use super::program::{Cone, failure, minimise, pack, packed_len, unpack};
use crate::riccati_engine;
use crate::sdp::{Candidate, Sdp};

/// A solve at this n + m takes over ten seconds, and time grows as the sixth power.
const MAX_SIZE: usize = 40;

/// How far the cost of the extracted gain may lie from Clarabel's dual bound.
const MAX_GAP: f64 = 5e-6;
/// Its gain is held against this many steps of policy iteration.
const IMPROVEMENTS: usize = 8;

pub(crate) fn solve_sdp(sdp: &Sdp) -> Result<Candidate> {
    let dims = sdp.system.dims();
    check::count("states + inputs for Clarabel", dims.total(), MAX_SIZE)?;
    sdp.solve_in_stages(solve_scaled, |_| solve_scaled(sdp))
}

/// Tries a diagonal T, and then one that also decorrelates the states.
fn solve_scaled(sdp: &Sdp) -> Result<Candidate> {
    let (n, p) = (sdp.system.dims().states(), sdp.system.dims().total());
    let Ok(Candidate { covariance, .. }) = riccati_engine::solve(sdp) else {
        return solve_with(sdp, identity(p), 1.0);
    };
    let (floor, cost) = (sdp.noise.norm_max(), sdp.objective(covariance.as_ref()));
    let cost = if cost > 0.0 { cost } else { 1.0 };
    // An input's least size is what acts as the noise does, or else what would be the whole cost.
    let least = |i: usize| match i.checked_sub(n) {
        Some(input) => (floor / sdp.system.b().col(input).squared_norm_l2())
            .min(cost / sdp.weights.r()[(input, input)]),
        None => floor,
    };
    let diagonal = |least: &dyn Fn(usize) -> f64| {
        Mat::from_fn(
            p,
            p,
            |i, j| if i == j { covariance[(i, i)].max(least(i)).sqrt() } else { 0.0 },
        )
    };
    let attempt = |mut scaling: Mat<f64>| {
        solve_with(sdp, scaling.clone(), cost).or_else(|error| {
            let factor = cholesky(covariance.submatrix(0, 0, n, n)).ok_or(error)?;
            scaling.submatrix_mut(0, 0, n, n).copy_from(factor);
            solve_with(sdp, scaling, cost)
        })
    };
    attempt(diagonal(&least)).or_else(|_| attempt(diagonal(&|_| floor)))
}

/// The least cost that a few steps of policy iteration reach from this gain.
fn improved_cost(sdp: &Sdp, gain: &Mat<f64>) -> Option<f64> {
    let improve = |gain: &Mat<f64>| improve_gain(&sdp.system, &sdp.weights, gain.as_ref());
    let gains = std::iter::successors(improve(gain), improve).take(IMPROVEMENTS);
    let costs =
        gains.filter_map(|gain| Some(sdp.objective(sdp.candidate(gain).ok()?.covariance.as_ref())));
    costs.reduce(f64::min)
}

/// `transposed` is Tᵀ: upper triangular, with one block for x and one for u.
fn solve_with(sdp: &Sdp, transposed: Mat<f64>, cost_scale: f64) -> Result<Candidate> {
    let (n, p) = (sdp.system.dims().states(), sdp.system.dims().total());
    let scaling = transposed.transpose();
    let to_scaled = invert_upper(transposed.submatrix(0, 0, n, n)).transpose().to_owned();
    let step = &to_scaled * beside(sdp.system.a(), sdp.system.b()) * scaling;
    let noise = &to_scaled * &sdp.noise * to_scaled.transpose();
    let cost =
        &transposed * block_diagonal(sdp.weights.q(), sdp.weights.r()) * scaling / cost_scale;
    let trace_share = pack((&transposed * scaling / sdp.trace_bound).as_ref());

    let cones =
        [Cone::ZeroConeT(packed_len(n)), Cone::PSDTriangleConeT(p), Cone::NonnegativeConeT(1)];
    let found = minimise(&pack(cost.as_ref()), &cones, |packed| {
        let sigma = unpack(packed, p);
        let mut slack = pack(
            (&step * &sigma * step.transpose() + &noise - sigma.submatrix(0, 0, n, n)).as_ref(),
        );
        slack.extend(packed);
        slack.push(1.0 - packed.iter().zip(&trace_share).map(|(a, b)| a * b).sum::<f64>());
        slack
    })?;

    let sigma = unpack(&found.point, p);
    let (xx, xu, _, _) = sigma.as_ref().split_at(n, n);
    let scaled_gain = solve(xx, xu).ok_or_else(|| failure("its Σ_xx is singular".into()))?;
    let gain = scaling.submatrix(n, n, p - n, p - n) * scaled_gain.transpose() * to_scaled;
    let candidate =
        sdp.candidate(gain).map_err(|error| failure(format!("its gain has {error}")))?;
    let reached = sdp.objective(candidate.covariance.as_ref()) / cost_scale;
    let gap = (reached - found.bound).abs() / reached.max(1.0);
    if gap > MAX_GAP || gap.is_nan() {
        return Err(failure(format!(
            "the cost of its gain is a relative {gap:.1e} from its dual bound"
        )));
    }
    // Where the infimum is not attained, the dual bound is not one.
    let better = sdp.trace_bound.is_infinite().then(|| improved_cost(sdp, &candidate.gain));
    match better.flatten().map(|better| reached - better / cost_scale) {
        Some(gap) if gap > MAX_GAP * reached + 1e-9 => Err(failure(format!(
            "its gain costs {:.6e}, and another costs a relative {:.1e} less; the least cost is not \
             attained if Q ignores a mode on the unit circle",
            reached * cost_scale,
            gap / reached
        ))),
        _ => Ok(candidate),
    }
}
