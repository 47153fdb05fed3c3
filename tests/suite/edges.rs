//! Weights and units at the edge of what the solvers take, and figures that must be true.

use lds_core::linalg::spectral_radius;
use lds_core::{System, Weights, Wide, mat};
use regret_sim::baselines;
use rstest::rstest;

use crate::harness::*;

#[rstest]
fn a_q_that_ignores_an_integrator_is_regularised_and_not_replaced(
    #[values("--controller lqr", "--startup oracle --learner none")] controller: &str,
) {
    let plant = "A = [[1, 0.1], [0, 1]]\nB = [0.005, 0.1]\nQ = [[0, 0], [0, 100]]\nR = 0.01";
    let report = Scratch::new()
        .write("p.toml", plant)
        .json(&format!("run --plant p.toml --horizon 100 {controller}"));
    // The speed alone is v⁺ = v + 0.1u, whose Riccati equation is P² = 100P + 100.
    let cost = 50.0 + 2600f64.sqrt();
    let gain = matrix(&report["gain"]);
    assert!((gain[(0, 1)] + 10.0 * cost / (1.0 + cost)).abs() < 1e-3 && gain[(0, 0)].abs() < 2e-3);
    assert!(
        report["notes"][0].as_str().unwrap().contains("Q + 1.0e-6·I")
            && report["notes"][1].is_null()
    );
}

#[test]
fn h_infinity_takes_a_q_that_misses_an_unstable_mode() {
    let system = System::new(mat![[1.2, 0.], [0., 0.5]], mat![[1.], [1.]]).unwrap();
    let weights = Weights::new(mat![[0., 0.], [0., 1.]].as_ref(), mat![[1.]].as_ref()).unwrap();
    let design = baselines::h_infinity(&system, &weights).unwrap();
    assert!(
        spectral_radius(system.closed_loop(design.gain.as_ref()).unwrap().as_ref()).unwrap() < 1.0
    );
    // K = (−1.8314, 0.2631) reaches 2.928, by a sweep over the frequencies.
    assert!((2.7..1.051 * 2.928).contains(&design.level), "{}", design.level);
}

#[rstest]
fn clarabel_does_not_depend_on_the_units_of_u(#[values(-8, -3, 4, 8)] exponent: i32) {
    let system = "A = [[0, 1], [9.81, -0.1]]\ncontinuous = true\ndt = 0.05";
    let plant = format!("{system}\nB = [0, 1e{exponent}]\nR = 1e{}", 2 * exponent);
    let report =
        Scratch::new().write("p.toml", plant).json("stabilize --plant p.toml --engine clarabel");
    assert!((number(&report, "/objective") / 1401.366921 - 1.0).abs() < 1e-6);
}

#[test]
fn clarabel_calls_no_gain_optimal_where_none_is() {
    let system = "A = [[1, 0.1, 0], [0, 1, 0.1], [0, 0, 1]]\nB = [0, 0, 1]";
    Scratch::new()
        .write("p.toml", format!("{system}\nQ = [[0, 0, 0], [0, 0, 0], [0, 0, 0.683013]]"))
        .fails("stabilize --plant p.toml --engine clarabel", 1, "Clarabel failed");
}

#[test]
fn a_dear_certified_gain_gets_a_warning_with_its_cost() {
    let notes = |options: &str| {
        let line = format!("run --plant cart-pole --startup certified --horizon 5000 {options}");
        Scratch::new().json(&line)["notes"].to_string()
    };
    assert!(notes("--learner none").contains("predicted cost is") && notes("") == "[]");
}

#[test]
fn an_option_without_effect_gets_a_note() {
    let report = Scratch::new().json("run --plant scalar --controller lqr --horizon 9 --rollout 3");
    assert_eq!(report["notes"][0], "--rollout has no effect on this controller");
}

#[rstest]
fn subnormals_are_written_exactly(
    #[values(5e-324, f64::MIN_POSITIVE / 3.0, -2.2e-308)] value: f64,
) {
    assert_eq!(Wide::from(value).to_string().parse(), Ok(value));
}
