//! Controllability and the paper's constants, where they leave `f64`.

use approx::assert_relative_eq;
use lds_core::*;

#[test]
fn kappa_is_resolved_far_below_f64() {
    // C₂ = (1 1; 1 1+δ) has σ₂ = δ/2 to first order.
    let delta = 2f64.powi(-50);
    let system = System::new(mat![[1., 0.], [0., 1. + delta]], mat![[1.], [1.]]).unwrap();
    let kappa = Controllability::measure(&system, 2).unwrap().kappa().unwrap();
    assert_relative_eq!(kappa, 4.0 / (delta * delta), max_relative = 1e-12);
}

#[test]
fn an_uncontrollable_plant_is_refused_with_its_rank() {
    let system = System::new(mat![[3., 1.], [1., 3.]], mat![[1.], [1.]]).unwrap();
    assert!(matches!(
        Prior::measure(&system),
        Err(Error::NotControllable { rank: 1, states: 2, .. })
    ));
}

#[test]
fn the_default_index_makes_the_largest_probe_least() {
    // The second input barely acts, so k = 1 is possible and far worse than k = 2.
    let system = System::new(mat![[0., 0.], [1., 0.]], mat![[1., 0.], [0., 1e-9]]).unwrap();
    assert_relative_eq!(Prior::measure_at(&system, 1).unwrap().kappa(), 1e18, max_relative = 1e-9);
    assert_eq!(Prior::measure(&system).unwrap().index(), 2);
}

#[test]
fn constants_of_the_simplest_plant() {
    // n = m = k = κ = β = 1: C = 3, κ′² = 3, γ′ = 1/6 and λ = 8.
    let constants = Constants::new(&Prior::new(Dims::new(1, 1).unwrap(), 1, 1.0, 1.0).unwrap());
    let epsilon = 1.0 / (36.0 * 81e5);
    assert_relative_eq!(constants.accuracy.to_f64() / epsilon, 1.0, max_relative = 1e-13);
    assert_relative_eq!(constants.largest_probe.to_f64(), 51200.0 / epsilon, max_relative = 1e-13);
    assert_relative_eq!(
        constants.trace_bound.to_f64(),
        18.0 / (1.0 / 6.0 - 6.0 * epsilon),
        max_relative = 1e-13
    );
    assert_relative_eq!(constants.closed_loop_kappa.to_f64(), 4.0 * 216.0, max_relative = 1e-13);
    assert_eq!(constants.identification_rounds, 3);
}

#[test]
fn kappa_is_the_energy_that_steers_to_the_hardest_unit_state() {
    // Two controls reach one state each, so the hardest is the one that a unit energy takes least far.
    let system = System::new(mat![[1., 0.5], [0., 1.]], mat![[0.], [1.]]).unwrap();
    let reached = |angle: f64| {
        (system.a() * system.b() * angle.cos() + system.b() * angle.sin()).squared_norm_l2()
    };
    let least =
        (0..31_416).map(|step| reached(1e-4 * f64::from(step))).fold(f64::INFINITY, f64::min);
    assert_relative_eq!(
        Prior::measure_at(&system, 2).unwrap().kappa(),
        1.0 / least,
        max_relative = 1e-6
    );
}
