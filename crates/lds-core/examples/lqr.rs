//! LQR for a double integrator, certified and then played against a sinusoid.
use lds_core::{CertifiedGain, LinearPlant, StaticGain, System, Weights, cost, mat, noise};

fn main() -> lds_core::Result<()> {
    let system = System::new(mat![[1.0, 0.1], [0.0, 1.0]], mat![[0.0], [1.0]])?;
    let weights = Weights::identity(system.dims());
    let lqr = lds_core::solve_riccati(&system, &weights)?;
    let certified = CertifiedGain::new(&system, lqr.gain.as_ref())?;

    let mut plant: LinearPlant = LinearPlant::new(&system, noise::Sine::default());
    let mut controller = StaticGain::new(certified.gain())?;
    let mut cost = cost::Quadratic::new(&weights);
    let summary = lds_core::simulate(&mut plant, &mut controller, &mut cost, 1000)?;
    println!("γ = {:.3}, cost = {:.3}", certified.certificate().gamma(), summary.cost());
    Ok(())
}
