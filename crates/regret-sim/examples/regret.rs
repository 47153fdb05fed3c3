//! The regret of three controllers that are told nothing about a cart-pole.
use regret_sim::{Experiment, NoiseKind, PlantSpec, RunSettings, SimResult, Startup};

fn main() -> SimResult<()> {
    let plant = PlantSpec::load("cart-pole")?;
    for startup in [Startup::Frugal, Startup::Certified, Startup::Paper] {
        let mut settings = RunSettings::default();
        settings.startup = startup;
        settings.noise = NoiseKind::Sphere;
        settings.horizon = Some(10_000);
        let report = Experiment::new(&plant, settings).run()?;
        let regret = report.regret.and_then(|regret| regret.log10_total);
        println!("{startup}: log₁₀ of the regret is {regret:.1?}");
    }
    Ok(())
}
