//! LQR beside H∞ on a catalogue plant, under noise that pushes the state outwards.
use regret_sim::lds_core::{LinearPlant, StaticGain, cost, noise, simulate};
use regret_sim::{PlantSpec, SimResult, baselines};

fn main() -> SimResult<()> {
    let PlantSpec { system, weights, .. } = PlantSpec::load("cart-pole")?;
    let robust = StaticGain::new(baselines::h_infinity(&system, &weights)?.gain.as_ref())?;
    for (name, mut controller) in [("LQR", baselines::lqr(&system, &weights)?), ("H∞", robust)] {
        let mut plant: LinearPlant = LinearPlant::new(&system, noise::Push);
        let summary =
            simulate(&mut plant, &mut controller, &mut cost::Quadratic::new(&weights), 1000)?;
        println!("{name}: {:.3}", summary.cost());
    }
    Ok(())
}
