//! The frugal controller's mean round and its slowest, refits and certificates included.

use std::time::Instant;

use blackbox_control::prelude::*;

use super::fastest;

/// Every repeat does the same work in the same round, so the least time of a round is its own.
const REPEATS: usize = 9;
const DEADLINE_ROUNDS: usize = 20_000;

fn controller(dims: Dims) -> Result<FrugalControl> {
    let mut settings = FrugalSettings::new(dims);
    settings.noise_bound = Some(1.0);
    FrugalControl::new(settings, seeded(0, 0))
}

/// Seconds a round of a whole simulated run, under the sinusoid.
pub(super) fn mean_round(system: &System, rounds: usize) -> crate::Result<f64> {
    let dims = system.dims();
    let (seconds, _) = fastest(|| {
        let mut plant = LinearPlant::new(system, noise::Sine::default());
        let cost = &mut cost::Quadratic::identity(dims);
        Ok(simulate(&mut plant, &mut controller(dims)?, cost, rounds)?)
    })?;
    Ok(seconds / rounds as f64)
}

/// Seconds of the slowest call of `act`, under random noise.
pub(super) fn slowest_round(system: &System) -> Result<f64> {
    let (dims, mut least) = (system.dims(), vec![f64::INFINITY; DEADLINE_ROUNDS]);
    for _ in 0..REPEATS {
        let mut plant: LinearPlant = LinearPlant::new(system, noise::Sphere::new(seeded(0, 1)));
        let (mut controller, mut control) = (controller(dims)?, vec![0.0; dims.inputs()]);
        for seconds in &mut least {
            let start = Instant::now();
            controller.act(plant.state(), &mut control)?;
            *seconds = seconds.min(start.elapsed().as_secs_f64());
            plant.step(&control)?;
        }
    }
    Ok(least.into_iter().fold(0.0, f64::max))
}
