//! Algorithm 2 on an unstable plant, while the noise tries to hide every control.
use sysid_adv::AdvSysId;
use sysid_adv::lds_core::{LinearPlant, Prior, Result, System, Wide, cost, mat, noise, simulate};

fn main() -> Result<()> {
    let system = System::new(mat![[1.1, 1.0], [0.0, 1.2]], mat![[0.0], [1.0]])?;
    let mut probing = AdvSysId::<Wide>::new(&Prior::measure(&system)?)?;
    let rounds = probing.constants().identification_rounds;
    simulate(&mut LinearPlant::new(&system, noise::Mask), &mut probing, &mut cost::L1, rounds)?;

    let estimate = probing.estimate().expect("round T₁ has been played");
    let [error_a, _] = estimate.errors(&system)?;
    println!("‖Â − A‖ = {error_a:.2}, where ε = {:.2}", estimate.accuracy());
    assert!(error_a <= *estimate.accuracy());
    Ok(())
}
