//! The gain of least trace, and a trace bound that nothing meets.
use sdp_stab::lds_core::{Error, Result, System, mat};
use sdp_stab::{Engine, Sdp};

fn main() -> Result<()> {
    let system = System::new(mat![[1.1, 1.0], [0.0, 1.2]], mat![[0.0], [1.0]])?;
    let solution = Sdp::new(&system).solve(Engine::Riccati)?;
    let (kappa, gamma) = (solution.gain.certificate().kappa(), solution.gain.certificate().gamma());
    println!("Tr Σ = {:.3}, and K is ({kappa:.2}, {gamma:.2}) strongly stable", solution.trace);

    let tight = Sdp::new(&system).with_trace_bound(0.5 * solution.trace)?;
    assert!(matches!(tight.solve(Engine::Riccati), Err(Error::Infeasible { .. })));
    Ok(())
}
