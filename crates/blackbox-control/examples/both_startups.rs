//! The same unknown plant under the paper's start-up and under the certified one.
use blackbox_control::lds_core::{
    LinearPlant, Prior, Result, System, Wide, cost, mat, noise, seeded, simulate,
};
use blackbox_control::{BlackBoxControl, CertifiedControl};

fn main() -> Result<()> {
    let system = System::new(mat![[1.1, 1.0], [0.0, 1.2]], mat![[0.0], [1.0]])?;
    let (mut cost, horizon) = (cost::Quadratic::identity(system.dims()), 10_000);

    let mut paper = BlackBoxControl::<Wide>::new(&Prior::measure(&system)?, horizon, seeded(0, 0))?;
    let run =
        simulate(&mut LinearPlant::new(&system, noise::Push), &mut paper, &mut cost, horizon)?;
    println!("the paper's start-up peaks at {:.1}", run.phases[0].peak_state);

    let mut certified = CertifiedControl::new(system.dims(), 1.0, horizon, seeded(0, 0))?;
    let run =
        simulate(&mut LinearPlant::new(&system, noise::Push), &mut certified, &mut cost, horizon)?;
    println!("the certified start-up peaks at {:.1}", run.phases[0].peak_state);
    Ok(())
}
