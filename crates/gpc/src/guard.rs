//! The guard, which is ours. Each of its three tests counts a fallback and shrinks the policy.
//!
//! Under K alone the certificate implies ‖x_t‖ ≤ ‖H‖‖H⁻¹‖((1 − γ)^{t−1}‖x₁‖ + W/γ). That worst case
//! can be thousands of times the usual state. So the guard also follows x^K, the state that K alone
//! would have given on this very noise according to the nominal model, and its limit is the lesser
//! of a multiple of that bound and a multiple of the peak of x^K.
//!
//! 1. A state above the limit: K plays alone until the state is well below it.
//! 2. An action that would by itself carry the state or the control there: it is not played. So
//!    every action is bounded, and with it the state, whatever the learner's model is.
//! 3. A stretch of rounds that cost more than twice what K alone would have paid.

use lds_core::linalg::spectral_norm;
use lds_core::{Cost, Error, Result, solve_lyapunov};
use lds_dense::dense::{cholesky, identity};
use lds_dense::kernels::{Operator, dot};
use lds_dense::vector::norm;
use lds_dense::vectorised;

use crate::response::{Echo, Response};
use crate::rule::Problem;

const OVER_CERTIFICATE: f64 = 4.0;
const OVER_PEAK: f64 = 10.0;
/// K plays alone until the state is at this share of the limit.
const RELEASE: f64 = 0.3;
/// A stretch has 2/γ rounds, kept in this range.
const STRETCH: (f64, f64) = (256.0, 4096.0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Clear,
    Tripped,
    Holding,
}

/// The costs of the current stretch.
#[derive(Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Stretch {
    rounds: usize,
    paid: f64,
    under_gain: f64,
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Guard {
    echo: Echo,
    gain: Operator,
    /// ‖impact · e‖ is about the largest state that the action e causes.
    impact: Operator,
    /// x^K, Kx^K, and impact · e.
    natural: [Vec<f64>; 3],
    condition: f64,
    rate: f64,
    /// W/γ.
    settled: f64,
    /// (1 − γ)^{t−1}‖x₁‖.
    transient: f64,
    peak_square: f64,
    holding: bool,
    stretch: Stretch,
    stretch_rounds: usize,
    /// The most that K alone has paid in a stretch. Costs far below it are not worth a fallback.
    dearest_stretch: f64,
}

impl Guard {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let (model, gain, certificate) =
            (problem.gain.model(), problem.gain.gain(), problem.gain.certificate());
        let (n, m, gamma) = (model.dims().states(), model.dims().inputs(), certificate.gamma());
        // A response lasts about 1/γ rounds, so γ times its energy is about its peak.
        let energy = solve_lyapunov(model.closed_loop(gain)?.transpose(), identity(n).as_ref())?;
        let by_state = model.b().transpose() * energy * model.b() * gamma;
        let by_control = (1.0 + spectral_norm(gain)?.powi(2)).recip() + 1e-12 * by_state.norm_max();
        let impact = cholesky((by_state + identity(m) * by_control).as_ref());
        let impact = impact.ok_or(Error::Diverged { name: "response to an action", round: 1 })?;
        Ok(Self {
            echo: Echo::new(&Response::of(model, gain)?),
            gain: Operator::new(gain),
            impact: Operator::new(impact.as_ref()),
            natural: [n, m, m].map(|len| vec![0.0; len]),
            condition: certificate.condition(),
            rate: 1.0 - gamma,
            settled: problem.noise_bound / gamma,
            transient: 0.0,
            peak_square: problem.noise_bound.powi(2),
            holding: false,
            stretch: Stretch::default(),
            stretch_rounds: (2.0 / gamma).clamp(STRETCH.0, STRETCH.1) as usize,
            dearest_stretch: 0.0,
        })
    }

    /// Tests 1 and 2. Takes x_t, e_{t−1} in every round but the first, and the proposed e_t.
    #[inline]
    pub(crate) fn inspect(
        &mut self,
        state: &[f64],
        last_action: Option<&[f64]>,
        proposed: &[f64],
    ) -> Verdict {
        let [square, natural, impact] = vectorised!((
            simd,
            this: &'a mut Guard = &mut *self,
            state: &'a [f64] = state,
            last_action: Option<&'a [f64]> = last_action,
            proposed: &'a [f64] = proposed,
        ) -> [f64; 3] {
            let [natural, control, impact] = &mut this.natural;
            let caused = match last_action {
                Some(action) => this.echo.advance(simd, action),
                None => this.echo.value(),
            };
            natural.iter_mut().zip(state).zip(caused).for_each(|((out, x), part)| *out = x - part);
            this.gain.write_to(simd, control, natural);
            this.impact.write_to(simd, impact, proposed);
            [dot(simd, state, state), dot(simd, natural, natural), dot(simd, impact, impact)]
        });
        self.peak_square = self.peak_square.max(natural);
        self.transient = match last_action {
            None => norm(state),
            Some(_) if self.transient > 1e-9 * self.settled => self.transient * self.rate,
            Some(_) => 0.0,
        };
        let certified = OVER_CERTIFICATE * self.condition * (self.transient + self.settled);
        let limit = certified.powi(2).min(OVER_PEAK.powi(2) * self.peak_square);
        if self.holding && square > RELEASE.powi(2) * limit {
            return Verdict::Holding;
        }
        self.holding = square > limit;
        if !self.holding && impact <= limit { Verdict::Clear } else { Verdict::Tripped }
    }

    /// Test 3. Takes c_t and (x_t; u_t), and returns whether a stretch has just failed.
    #[inline]
    pub(crate) fn is_overpaying(&mut self, cost: &dyn Cost, state_and_control: &[f64]) -> bool {
        let [natural, control, _] = &self.natural;
        let played = state_and_control.split_at(natural.len());
        self.stretch.rounds += 1;
        self.stretch.paid += cost.value(played.0, played.1);
        self.stretch.under_gain += cost.value(natural, control);
        if self.stretch.rounds < self.stretch_rounds {
            return false;
        }
        let Stretch { paid, under_gain, .. } = std::mem::take(&mut self.stretch);
        self.dearest_stretch = self.dearest_stretch.max(under_gain.abs());
        paid - under_gain > under_gain.abs() + 1e-6 * self.dearest_stretch
    }
}
