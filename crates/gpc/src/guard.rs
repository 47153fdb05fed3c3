//! The guard, which is ours: fall back on the gain alone when the state passes a bound.
//!
//! Under K alone the certificate implies ‖x_t‖ ≤ ‖H‖‖H⁻¹‖((1 − γ)^{t−1}‖x₁‖ + W/γ). That worst case
//! can be thousands of times the usual state, so the state is also held against the largest that
//! K alone would have given on this very noise, according to the nominal model.

use lds_core::internal::vector::norm;
use lds_core::{Result, vectorised};

use crate::learner::Problem;
use crate::response::{Echo, Response};

/// The guard trips at these multiples of the certificate's bound and of the peak under K alone.
const OVER_CERTIFICATE: f64 = 4.0;
const OVER_PEAK: f64 = 10.0;
/// It lets go at this share of the level at which it trips.
const RELEASE: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Clear,
    Tripped,
    Holding,
}

pub(crate) struct Guard {
    echo: Echo,
    condition: f64,
    rate: f64,
    /// W/γ.
    settled: f64,
    /// (1 − γ)^{t−1}‖x₁‖.
    transient: f64,
    peak_square: f64,
    holding: bool,
}

impl Guard {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let certificate = problem.gain.certificate();
        Ok(Self {
            echo: Echo::new(&Response::of(problem.gain.model(), problem.gain.gain())?),
            condition: certificate.condition(),
            rate: 1.0 - certificate.gamma(),
            settled: problem.noise_bound / certificate.gamma(),
            transient: 0.0,
            peak_square: problem.noise_bound.powi(2),
            holding: false,
        })
    }

    /// Takes x_t, and e_{t−1} in every round but the first.
    #[inline]
    pub(crate) fn inspect(&mut self, state: &[f64], last_action: Option<&[f64]>) -> Verdict {
        let Some(action) = last_action else {
            self.transient = norm(state);
            self.peak_square = self.peak_square.max(self.transient.powi(2));
            return Verdict::Clear;
        };
        let (square, natural) = vectorised!((simd, echo: &'a mut Echo = &mut self.echo, state: &'a [f64] = state, action: &'a [f64] = action) -> (f64, f64) {
            let (mut square, mut natural) = (0.0, 0.0);
            for (x, caused) in state.iter().zip(echo.advance(simd, action)) {
                square += x * x;
                natural += (x - caused) * (x - caused);
            }
            (square, natural)
        });
        self.peak_square = self.peak_square.max(natural);
        self.transient = if self.transient > 1e-9 * self.settled { self.transient * self.rate } else { 0.0 };
        let certified = OVER_CERTIFICATE * self.condition * (self.transient + self.settled);
        let limit = certified.powi(2).min(OVER_PEAK.powi(2) * self.peak_square);
        let was_holding = self.holding;
        self.holding = square > if was_holding { RELEASE.powi(2) * limit } else { limit };
        match (was_holding, self.holding) {
            (_, false) => Verdict::Clear,
            (false, true) => Verdict::Tripped,
            (true, true) => Verdict::Holding,
        }
    }
}
