//! GPC's step η_t.

use crate::StepSize;

#[derive(Clone, Debug)]
pub(super) enum Stepper {
    Constant(f64),
    Adaptive { scale: f64, reach: f64, energy: f64 },
}

impl Stepper {
    pub(super) fn new(step: StepSize, noise_bound: f64, horizon: usize) -> Self {
        match step {
            StepSize::Adaptive => Self::Adaptive { scale: crate::knob("SC", 0.5), reach: crate::knob("R0", 1.0), energy: 0.0 },
            StepSize::Paper { lipschitz } => Self::Constant(1.0 / (lipschitz * noise_bound * (horizon as f64).sqrt())),
            StepSize::Fixed(step) => Self::Constant(step),
        }
    }

    /// η_t, from ‖∇f_t‖² and ‖M_t‖².
    #[inline(always)]
    pub(super) fn next(&mut self, gradient_square: f64, policy_square: f64) -> f64 {
        match self {
            Self::Constant(step) => *step,
            Self::Adaptive { scale, reach, energy } => {
                *reach = reach.max(policy_square);
                *energy += gradient_square;
                if *energy > 1e-300 { *scale * reach.sqrt() / energy.sqrt() } else { 0.0 }
            }
        }
    }

    /// Halves every later step.
    pub(super) fn halve(&mut self) {
        match self {
            Self::Constant(scale) | Self::Adaptive { scale, .. } => *scale *= 0.5,
        }
    }
}
