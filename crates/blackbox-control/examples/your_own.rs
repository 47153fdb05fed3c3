//! The tutorial's program: a plant, a cost and a controller of one's own.

use blackbox_control::prelude::*;

/// A pendulum near upright, in a faint wind. Its nonlinearity counts as noise, so the bound holds
/// only while the probes keep the angle small.
struct Pendulum {
    dims: Dims,
    state: [f64; 2],
    time: f64,
}

impl Plant for Pendulum {
    fn dims(&self) -> Dims {
        self.dims
    }

    fn state(&self) -> &[f64] {
        &self.state
    }

    fn step(&mut self, control: &[f64]) -> Result<()> {
        let ([angle, speed], wind) = (self.state, 1e-4 * self.time.sin());
        self.state = [angle + 0.1 * speed, speed + 0.1 * (angle.sin() + control[0] + wind)];
        self.time += 0.1;
        Ok(())
    }
}

/// Leaning to the right costs four times as much as leaning to the left.
struct Lopsided;

impl Cost for Lopsided {
    fn value(&self, state: &[f64], control: &[f64]) -> f64 {
        state[0].powi(2) + 3.0 * state[0].max(0.0).powi(2) + control[0].powi(2)
    }

    fn gradient(
        &self,
        state: &[f64],
        control: &[f64],
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        by_state.copy_from_slice(&[2.0 * state[0] + 6.0 * state[0].max(0.0), 0.0]);
        by_control[0] = 2.0 * control[0];
    }
}

/// Proportional and derivative feedback, tuned with knowledge of the plant.
struct Tuned;

impl Controller for Tuned {
    fn act(&mut self, state: &[f64], control: &mut [f64]) -> Result<()> {
        control[0] = -2.0 * (state[0] + state[1]);
        Ok(())
    }
}

fn main() -> Result<()> {
    let (dims, noise_bound, horizon) = (Dims::new(2, 1)?, 2e-5, 20_000);
    let mut black_box = CertifiedControl::new(dims, noise_bound, horizon, seeded(0, 0))?;
    for (name, controller) in
        [("tuned", &mut Tuned as &mut dyn Controller), ("black box", &mut black_box)]
    {
        let mut plant = Pendulum { dims, state: [0.0; 2], time: 0.0 };
        for phase in simulate(&mut plant, controller, &mut Lopsided, horizon)?.phases {
            let mean = phase.cost / phase.rounds as f64;
            println!("{name}, {}: {} rounds at {mean:.1} each", phase.phase.name(), phase.rounds);
        }
    }
    Ok(())
}
