//! The deterministic adversary against a controller that pushes straight back.
use lowerbound::lds_core::{Controller, Result};

struct PushBack;

impl Controller for PushBack {
    fn act(&mut self, state: &[f64], control: &mut [f64]) -> Result<()> {
        control.iter_mut().zip(state).for_each(|(u, x)| *u = -x);
        Ok(())
    }
}

fn main() -> Result<()> {
    let outcome = lowerbound::deterministic(20, &mut PushBack)?;
    println!("‖x₂₀‖ = {:.2}, where the bound is {:.2}", outcome.state_norms()[19], outcome.bound);
    assert!(outcome.meets_bound());
    Ok(())
}
