//! The same unknown plant under the frugal controller, the certified one and the paper's.
use blackbox_control::prelude::*;

fn main() -> Result<()> {
    let system = System::new(mat![[1.1, 1.0], [0.0, 1.2]], mat![[0.0], [1.0]])?;
    let (dims, horizon) = (system.dims(), 10_000);
    let cost = &mut cost::Quadratic::identity(dims);

    let frugal = &mut FrugalControl::new(FrugalSettings::new(dims), seeded(0, 0))?;
    let run = simulate(&mut LinearPlant::new(&system, noise::Push), frugal, cost, horizon)?;
    println!("frugal: cost {:.1}, peak {:.1}", run.cost(), run.peak_state());

    let certified = &mut CertifiedControl::new(dims, 1.0, horizon, seeded(0, 0))?;
    let run = simulate(&mut LinearPlant::new(&system, noise::Push), certified, cost, horizon)?;
    println!("certified: cost {:.1}, peak {:.1}", run.cost(), run.peak_state());

    let paper =
        &mut BlackBoxControl::<Wide>::new(&Prior::measure(&system)?, horizon, seeded(0, 0))?;
    let run = simulate(&mut LinearPlant::new(&system, noise::Push), paper, cost, horizon)?;
    println!("the paper's: cost {:.1}, peak {:.1}", run.cost(), run.peak_state());
    Ok(())
}
