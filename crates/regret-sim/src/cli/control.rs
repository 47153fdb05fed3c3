//! `regret-sim control`.

use blackbox_control::CertifiedControl;
use lds_core::{Dims, seeded};

use crate::SimResult;
use crate::experiment::{CONTROLLER_STREAM, LearnerKind};
use crate::external::serve;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// The length of x
    #[arg(long, value_name = "N")]
    states: usize,

    /// The length of u
    #[arg(long, value_name = "M")]
    inputs: usize,

    /// A bound on the norm of every disturbance
    #[arg(long, value_name = "W")]
    noise_bound: f64,

    /// The number of rounds to plan for; later lines are still answered
    #[arg(long, value_name = "T")]
    horizon: usize,

    /// Phase 3, under the cost ‖x‖² + ‖u‖²
    #[arg(long, value_enum, default_value_t)]
    learner: LearnerKind,

    /// The seed of the probes
    #[arg(long, default_value_t)]
    seed: u64,

    /// Stop rather than give a control of a larger norm
    #[arg(long, value_name = "U")]
    max_control: Option<f64>,
}

pub(super) fn execute(arguments: &Arguments) -> SimResult<()> {
    let (dims, rng) =
        (Dims::new(arguments.states, arguments.inputs)?, seeded(arguments.seed, CONTROLLER_STREAM));
    let controller = CertifiedControl::new(dims, arguments.noise_bound, arguments.horizon, rng)?
        .with_learner(arguments.learner.settings())?
        .with_max_control(arguments.max_control.unwrap_or(f64::INFINITY))?;
    serve(controller, dims, std::io::stdin().lock(), std::io::stdout().lock())
}
