//! The SDP and the robust gain, against closed forms and against each other's engine.

use approx::assert_relative_eq;
use proptest::prelude::{ProptestConfig, prop, prop_assert, proptest};
use rstest::rstest;
use sdp_stab::lds_core::linalg::{spectral_norm, spectral_radius};
use sdp_stab::lds_core::*;
use sdp_stab::*;

const ENGINES: &[Engine] = &[
    Engine::Riccati,
    #[cfg(feature = "clarabel")]
    Engine::Clarabel,
];

fn scalar(a: f64, b: f64) -> System {
    System::new(mat![[a]], mat![[b]]).unwrap()
}

#[rstest]
#[case::riccati(Engine::Riccati)]
#[cfg_attr(feature = "clarabel", case::clarabel(Engine::Clarabel))]
fn the_least_trace_has_a_closed_form_and_less_is_infeasible(#[case] engine: Engine) {
    let (sdp, least) = (Sdp::new(&scalar(2.0, 1.0)), 2.0 + 5f64.sqrt());
    assert_relative_eq!(sdp.solve(engine).unwrap().trace, least, max_relative = 1e-9);
    let tight = sdp.clone().with_trace_bound(4.0).unwrap().solve(engine);
    assert!(
        matches!(tight, Err(Error::Infeasible { least_trace, .. }) if (least_trace - least).abs() < 1e-6)
    );
    assert!(Sdp::new(&scalar(2.0, 0.0)).solve(engine).is_err());
    assert!(sdp.clone().with_trace_bound(f64::NAN).is_err());
    assert!(sdp.with_noise(mat![[0.0]].as_ref()).is_err());
}

#[rstest]
#[case::riccati(Engine::Riccati)]
#[cfg_attr(feature = "clarabel", case::clarabel(Engine::Clarabel))]
fn a_binding_trace_bound_moves_the_gain_to_its_edge(#[case] engine: Engine) {
    // With Q = 0 the best gain is −1.5, of trace 13/3. (1 + K²)/(1 − (2 + K)²) = 4.25 is quadratic.
    let weights = Weights::new(mat![[0.]].as_ref(), mat![[1.]].as_ref()).unwrap();
    let sdp =
        Sdp::new(&scalar(2.0, 1.0)).with_weights(&weights).unwrap().with_trace_bound(4.25).unwrap();
    let edge = (-17.0 + (17f64.powi(2) - 4.0 * 5.25 * 13.75).sqrt()) / 10.5;
    assert_relative_eq!(sdp.solve(engine).unwrap().gain.gain()[(0, 0)], edge, max_relative = 1e-6);
}

#[test]
fn recovery_charges_the_accuracy_to_the_certificate() {
    let recover = |accuracy: f64| {
        let estimate =
            Estimate::new(mat![[2.0]].as_ref(), mat![[1.0]].as_ref(), accuracy.into()).unwrap();
        recover_controller(&estimate, &Wide::from(10.0).powi(400), Engine::Riccati)
    };
    assert!(recover(0.1).unwrap().holds_for(&scalar(2.1, 0.9)).unwrap());
    assert!(matches!(recover(0.4), Err(Error::MarginExhausted { .. })));
}

#[rstest]
#[case::riccati(Engine::Riccati)]
#[cfg_attr(feature = "clarabel", case::clarabel(Engine::Clarabel))]
fn a_scalar_set_is_certified_exactly_up_to_its_closed_form_radius(#[case] engine: Engine) {
    // min over K of |2 + K| + r√(1 + K²) is r√5.
    let set =
        |radius: f64| ModelSet::new(scalar(2.0, 1.0), mat![[radius]], Mat::identity(2, 2)).unwrap();
    let critical = 5f64.sqrt().recip();
    assert!(stabilize_set(&set(0.99 * critical), engine).is_ok());
    assert!(matches!(
        stabilize_set(&set(1.001 * critical), engine),
        Err(Error::SetTooLarge { .. })
    ));
    assert!(certify_for_set(&set(0.3), mat![[-1.6]].as_ref()).is_ok());
    assert!(certify_for_set(&set(0.3), mat![[-1.4]].as_ref()).is_err());
}

#[test]
fn a_small_set_is_certified_however_uneven_its_data() {
    let centre = System::new(mat![[1., 0.1], [0., 1.]], mat![[0.], [0.1]]).unwrap();
    let excitation = mat![[1e5, 0., 0.], [0., 1e12, 0.], [0., 0., 1e12]];
    let set = ModelSet::new(centre, Mat::identity(2, 2), excitation).unwrap();
    assert!(certify_for_set(&set, mat![[-1., -2.]].as_ref()).unwrap().certificate().gamma() > 0.01);
}

fn random_system(n: usize, m: usize, rng: &mut Rng) -> System {
    System::new(gaussian_matrix(n, n, rng) * (1.1 / (n as f64).sqrt()), gaussian_matrix(n, m, rng))
        .unwrap()
}

fn definite(size: usize, rng: &mut Rng) -> Mat<f64> {
    let root = gaussian_matrix(size, size + 2, rng);
    &root * root.transpose()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn the_engines_agree_on_general_problems(seed: u64, n in 1usize..6, m in 2usize..4) {
        let rng = &mut seeded(seed, 0);
        let (system, noise) = (random_system(n, m, rng), definite(n, rng));
        let weights = Weights::new(definite(n, rng).as_ref(), definite(m, rng).as_ref()).unwrap();
        let plain = Sdp::new(&system).with_noise(noise.as_ref()).unwrap();
        let weighted = plain.clone().with_weights(&weights).unwrap();
        let free = weighted.solve(Engine::Riccati).unwrap();
        let cost_to_go = solve_riccati(&system, &weights).unwrap().cost_to_go * &noise;
        assert_relative_eq!(
            free.objective,
            (0..n).map(|i| cost_to_go[(i, i)]).sum(),
            max_relative = 1e-8
        );

        let bound = 0.5 * (free.trace + plain.solve(Engine::Riccati).unwrap().trace);
        let binding = weighted.with_trace_bound(bound).unwrap();
        let reference = binding.solve(Engine::Riccati).unwrap();
        assert_relative_eq!(reference.trace, bound, max_relative = 1e-7);
        for &engine in ENGINES {
            let found = binding.solve(engine).unwrap();
            assert_relative_eq!(found.objective, reference.objective, max_relative = 1e-5);
            prop_assert!(
                spectral_radius(system.closed_loop(found.gain.gain()).unwrap().as_ref()).unwrap()
                    < 1.0
            );
        }
    }

    #[test]
    fn the_engines_agree_on_sets_and_the_boundary_is_covered(
        seed: u64, n in 1usize..5, m in 1usize..3
    ) {
        let rng = &mut seeded(seed, 0);
        let (centre, excitation) = (
            random_system(n, m, rng),
            gaussian_matrix(n + m + 3, n + m, rng).qr().thin_R().to_owned(),
        );
        let large =
            ModelSet::new(centre.clone(), gaussian_matrix(n, n, rng) * 1e3, excitation).unwrap();
        let scaled = |step: i32| large.inflated(0.9f64.powi(step)).unwrap();
        let first =
            (0..300).find(|&step| stabilize_set(&scaled(step), Engine::Riccati).is_ok()).unwrap();
        for &engine in ENGINES {
            prop_assert!(stabilize_set(&scaled(first - 2), engine).is_err());
            let set = scaled(first + 1);
            let certified = stabilize_set(&set, engine).unwrap();
            for _ in 0..30 {
                let direction = gaussian_matrix(n + m, n, rng);
                let mut offset = &direction * set.spread().transpose()
                    / spectral_norm(direction.as_ref()).unwrap();
                set.excitation().solve_upper_triangular_in_place(offset.as_mut());
                let (in_a, in_b) = offset.transpose().split_at_col(n);
                prop_assert!(
                    certified
                        .holds_for(&System::new(centre.a() + in_a, centre.b() + in_b).unwrap())
                        .unwrap()
                );
            }
        }
    }
}
