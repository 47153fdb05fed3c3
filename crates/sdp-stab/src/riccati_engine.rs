//! The SDP by Riccati equations. With a multiplier μ on Tr Σ ≤ ν, it is LQR for (Q + μI, R + μI).

use lds_core::{MatRef, Result, Weights, solve_riccati};
use lds_dense::dense::identity;

use crate::sdp::{Candidate, Sdp};

/// Bisection on log₂ μ, over this range about the size of the weights.
const LOG_RANGE: f64 = 60.0;
const BISECTIONS: usize = 50;

pub(crate) fn solve(sdp: &Sdp) -> Result<Candidate> {
    sdp.solve_in_stages(|free| lqr(free, &free.weights), |least| bisect(sdp, least))
}

fn lqr(sdp: &Sdp, weights: &Weights) -> Result<Candidate> {
    sdp.candidate(solve_riccati(&sdp.system, weights)?.gain)
}

/// The trace falls as μ grows, towards the least trace. The best feasible point is kept.
fn bisect(sdp: &Sdp, least: Candidate) -> Result<Candidate> {
    let size = sdp.weights.q().norm_max().max(sdp.weights.r().norm_max());
    let (mut low, mut high, mut best) = (-LOG_RANGE, LOG_RANGE, least);
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        let priced =
            |weight: MatRef<'_, f64>| weight + identity(weight.nrows()) * (size * middle.exp2());
        match lqr(
            sdp,
            &Weights::new(priced(sdp.weights.q()).as_ref(), priced(sdp.weights.r()).as_ref())?,
        ) {
            Ok(candidate) if candidate.trace() <= sdp.trace_bound => {
                (best, high) = (candidate, middle)
            }
            _ => low = middle,
        }
    }
    Ok(best)
}
