//! GPC learns to cancel a sinusoid that its base gain only damps.
use gpc::lds_core::{
    CertifiedGain, LinearPlant, Result, System, cost, mat, noise, seeded, simulate,
};
use gpc::{Learner, Method, Settings};

fn main() -> Result<()> {
    let system = System::new(mat![[1.2]], mat![[1.0]])?;
    let gain = CertifiedGain::new(&system, mat![[-0.8]].as_ref())?;
    let (noise_bound, horizon) = (1.0, 10_000);
    let mut learner =
        Learner::new(gain, Settings::new(Method::Gpc), noise_bound, horizon, seeded(0, 0))?;

    let mut plant = LinearPlant::new(&system, noise::Sine::default());
    let summary =
        simulate(&mut plant, &mut learner, &mut cost::Quadratic::identity(system.dims()), horizon)?;
    println!("cost = {:.3}, fallbacks = {}", summary.cost(), learner.fallbacks());
    Ok(())
}
