//! Algorithm 3, ControllerRecovery.

use lds_core::{CertifiedGain, Estimate, Real, Result, Wide};

use crate::{Engine, Sdp};

/// A gain, with a certificate that holds for every system within the estimate's accuracy.
///
/// **Rule.** Solve the SDP for (Â, B̂) with W = I and Tr Σ ≤ ν, and return Σ_xuᵀΣ_xx⁻¹. The paper
/// allows any feasible Σ; this is the one of least trace. The estimate is rounded to `f64` first,
/// and that rounding is added to ε before the perturbation lemma is applied.
///
/// **Needs.** `trace_bound` is ν of line 2, which [`Constants`](lds_core::Constants) has.
///
/// **Reference.** Chen and Hazan, Algorithm 3 and appendix B.
pub fn recover_controller(
    estimate: &Estimate,
    trace_bound: &Wide,
    engine: Engine,
) -> Result<CertifiedGain> {
    let (model, accuracy) = estimate.rounded()?;
    let solution = Sdp::new(model).with_trace_bound(trace_bound.to_f64())?.solve(engine)?;
    solution.gain.perturbed(&accuracy)
}
