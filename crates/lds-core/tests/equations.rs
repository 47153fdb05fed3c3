//! Riccati and Lyapunov equations and certificates, against closed forms and direct checks.

use lds_core::linalg::{spectral_norm, spectral_radius};
use lds_core::*;
use proptest::prelude::*;

fn lqr(a: Mat<f64>, b: Mat<f64>, q: Mat<f64>) -> Result<Lqr> {
    let r = Mat::<f64>::identity(b.ncols(), b.ncols());
    solve_riccati(&System::new(a, b)?, &Weights::new(q.as_ref(), r.as_ref())?)
}

#[track_caller]
fn assert_close(found: &Mat<f64>, expected: Mat<f64>) {
    assert!((found - &expected).norm_max() < 1e-11, "{found:?} is not {expected:?}");
}

#[test]
fn riccati_with_a_singular_a() {
    let found = lqr(mat![[0., 1.], [0., 0.]], mat![[0.], [1.]], Mat::identity(2, 2)).unwrap();
    assert_close(&found.cost_to_go, mat![[1., 0.], [0., 2.]]);
    assert_close(&found.gain, mat![[0., 0.]]);
}

#[test]
fn riccati_picks_the_stabilising_solution_when_zero_also_solves() {
    let found = lqr(mat![[2.]], mat![[1.]], mat![[0.]]).unwrap();
    assert_close(&found.cost_to_go, mat![[3.]]);
    assert_close(&found.gain, mat![[-1.5]]);
}

#[test]
fn riccati_for_a_double_integrator() {
    let found = lqr(mat![[1., 0.1], [0., 1.]], mat![[0.], [1.]], Mat::identity(2, 2)).unwrap();
    assert_close(&found.gain, mat![[-0.589088171379, -0.711883943480]]);
}

#[test]
fn riccati_refuses_what_has_no_stabilising_solution() {
    let hidden = lqr(mat![[2., 0.], [0., 0.5]], mat![[0.], [1.]], Mat::identity(2, 2));
    assert!(
        matches!(hidden, Err(Error::NotStabilisable { spectral_radius }) if spectral_radius == 2.0)
    );
    assert!(matches!(lqr(mat![[1.]], mat![[0.]], mat![[1.]]), Err(Error::NotStabilisable { .. })));
    assert!(matches!(lqr(mat![[1.]], mat![[1.]], mat![[0.]]), Err(Error::NotStabilisable { .. })));
}

#[test]
fn riccati_gives_zero_for_a_stable_plant_with_no_state_cost() {
    assert_close(&lqr(mat![[0.5]], mat![[1.]], mat![[0.]]).unwrap().gain, mat![[0.]]);
}

#[test]
fn lyapunov_is_exactly_symmetric_and_refuses_an_unstable_matrix() {
    let q = mat![[0., 0.], [0., 9.]];
    let x = solve_lyapunov(mat![[0., 1.], [-0.5, -1.]].as_ref(), q.as_ref()).unwrap();
    assert_close(&x, mat![[21.6, -14.4], [-14.4, 21.6]]);
    assert_eq!(x[(0, 1)], x[(1, 0)]);
    let unstable = mat![[1., 0.5], [1., 0.]];
    assert!(matches!(solve_lyapunov(unstable.as_ref(), q.as_ref()), Err(Error::Unstable { .. })));
    let system = System::new(unstable, mat![[0.], [1.]]).unwrap();
    let certificate = CertifiedGain::new(&system, mat![[0., 0.]].as_ref());
    assert!(matches!(certificate, Err(Error::Unstable { .. })));
}

#[test]
fn weights_are_accepted_up_to_rounding_and_no_further() {
    let weights = |q: Mat<f64>| Weights::new(q.as_ref(), mat![[1.]].as_ref());
    assert!(weights(mat![[1., 1. + 2e-16], [1., 1. - 4e-16]]).is_ok());
    assert!(matches!(weights(mat![[1., 0.], [0., -1e-6]]), Err(Error::NotPositive { .. })));
    assert!(matches!(weights(mat![[1., 0.1], [0., 1.]]), Err(Error::NotSymmetric { .. })));
    let singular_r = Weights::new(mat![[1.]].as_ref(), mat![[0.]].as_ref());
    assert!(matches!(singular_r, Err(Error::NotPositive { name: "R", .. })));
}

#[test]
fn systems_name_their_faults() {
    let shape = System::new(Mat::identity(2, 2), Mat::zeros(3, 1)).unwrap_err();
    assert_eq!(shape.to_string(), "B is 3×1, but must be 2×1");
    let nan = System::new(mat![[1., f64::NAN], [0., 1.]], Mat::zeros(2, 1)).unwrap_err();
    assert_eq!(nan.to_string(), "A must be finite, but has NaN in row 1, column 2");
    assert!(System::new(Mat::zeros(0, 0), Mat::zeros(0, 1)).unwrap_err().is_bad_input());
}

#[test]
fn a_perturbed_certificate_covers_the_worst_neighbour_and_can_run_out() {
    let system = System::new(mat![[2.]], mat![[1.]]).unwrap();
    let exact = CertifiedGain::new(&system, mat![[-1.5]].as_ref()).unwrap();
    let neighbour = System::new(mat![[2.1]], mat![[0.9]]).unwrap();
    assert!(!exact.holds_for(&neighbour).unwrap());
    let perturbed = exact.clone().perturbed(&0.1.into()).unwrap();
    assert!(perturbed.holds_for(&neighbour).unwrap());
    approx::assert_relative_eq!(perturbed.certificate().gamma(), 0.25, epsilon = 1e-12);
    assert!(matches!(exact.perturbed(&0.3.into()), Err(Error::MarginExhausted { .. })));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn lqr_gains_are_optimal_and_their_witness_holds(seed: u64, n in 1usize..9, m in 1usize..4) {
        let mut rng = seeded(seed, 0);
        let a = gaussian_matrix(n, n, &mut rng) * (1.2 / (n as f64).sqrt());
        let system = System::new(a, gaussian_matrix(n, m, &mut rng)).unwrap();
        let Lqr { cost_to_go: p, gain, .. } =
            solve_riccati(&system, &Weights::identity(system.dims())).unwrap();
        let closed = system.closed_loop(gain.as_ref()).unwrap();
        let residual = system.a().transpose() * &p * &closed + Mat::<f64>::identity(n, n) - &p;
        prop_assert!(residual.norm_l2() < 1e-8 * p.norm_l2());
        prop_assert!(
            (&gain + system.b().transpose() * &p * &closed).norm_l2() < 1e-8 * p.norm_l2()
        );

        let certified = CertifiedGain::new(&system, gain.as_ref()).unwrap();
        let certificate = certified.certificate();
        let (h, l) = (certificate.basis(), certificate.contraction());
        prop_assert!((&closed * h - h * l).norm_l2() < 1e-9 * closed.norm_l2().max(1.0));
        prop_assert!(certificate.gamma() > 0.4 * (1.0 - spectral_radius(closed.as_ref()).unwrap()));
        let mut power = closed.clone();
        for t in 1..40 {
            let bound = certificate.kappa() * (1.0 - certificate.gamma()).powi(t);
            prop_assert!(spectral_norm(power.as_ref()).unwrap() <= bound);
            power = &power * &closed;
        }
    }
}
