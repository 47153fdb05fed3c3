//! Both constructions against awkward controllers, checked by replay on the returned system.

use lowerbound::lds_core::linalg::singular_values;
use lowerbound::lds_core::*;
use lowerbound::*;
use proptest::prelude::{ProptestConfig, prop, prop_assert, proptest};

/// A controller from a function of the round, the state and a random vector.
struct Rule<F>(F, usize, Rng);

impl<S: Real, F: FnMut(usize, &S, f64) -> S> Controller<S> for Rule<F> {
    fn act(&mut self, state: &[S], control: &mut [S]) -> Result<()> {
        self.1 += 1;
        let draws = gaussian_matrix(state.len(), 1, &mut self.2);
        control
            .iter_mut()
            .zip(state)
            .enumerate()
            .for_each(|(i, (u, x))| *u = self.0(self.1, x, draws[(i, 0)]));
        Ok(())
    }
}

fn rule<S, F: FnMut(usize, &S, f64) -> S>(law: F, seed: u64) -> Rule<F> {
    Rule(law, 0, seeded(seed, 0))
}

#[test]
fn zero_control_meets_the_bound_exactly() {
    let outcome = deterministic(10, &mut rule(|_, _: &f64, _| 0.0, 0)).unwrap();
    assert_eq!(outcome.state_norms()[9].to_f64(), 512.0);
    assert_eq!(outcome.regret().to_f64(), (4f64.powi(10) - 1.0) / 3.0 - 5.0);
    assert!(matches!(
        deterministic(513, &mut rule(|_, _: &f64, _| 0.0, 0)),
        Err(Error::Limit { .. })
    ));
    assert!(matches!(
        deterministic(3, &mut rule(|_, _: &f64, _| f64::NAN, 0)),
        Err(Error::Diverged { .. })
    ));
}

#[test]
fn the_returned_system_beats_the_same_controller_again() {
    let controller = || rule(|_, x: &f64, draw| draw - 0.5 * x, 1);
    let outcome = deterministic(12, &mut controller()).unwrap();
    let mut plant = LinearPlant::new(&outcome.system().unwrap(), noise::Zero);
    let again = simulate(
        &mut plant,
        &mut controller(),
        &mut cost::Quadratic::identity(Dims::new(12, 12).unwrap()),
        12,
    )
    .unwrap();
    assert!(((again.cost() / outcome.cost).to_f64() - 1.0).abs() < 1e-9);
}

#[test]
fn wide_controls_keep_v_orthogonal_to_their_own_precision() {
    let law =
        |round, _: &Wide, draw| Wide::from(draw).with_precision(600).shifted(4000 * round as i64);
    let outcome = deterministic(6, &mut rule(law, 2)).unwrap();
    assert!(outcome.meets_bound() && outcome.replay_error() < 1e-14);
    for (i, j) in (0..36).map(|at| (at / 6, at % 6)) {
        let product = (0..6)
            .fold(Wide::from(0.0), |sum, k| sum + outcome.a[(k, i)].clone() * &outcome.a[(k, j)]);
        assert!((product - 4.0 * f64::from(i == j)).log10() < -170.0);
    }
}

#[test]
fn the_unexplored_part_is_the_distance_from_the_earlier_span() {
    let outcome =
        randomised(48, &mut rule(|_, x: &f64, draw| draw - x, 3), &mut seeded(4, 0)).unwrap();
    let queries = Mat::from_fn(48, 12, |i, j| {
        if j % 2 == 0 { outcome.states[j / 2][i] } else { outcome.controls[j / 2][i] }
    });
    let factor = queries.qr().thin_R().to_owned();
    for (t, length) in outcome.unexplored.iter().enumerate() {
        assert!((length.to_f64() / factor[(2 * t, 2 * t)].abs() - 1.0).abs() < 1e-10);
    }
    assert!((outcome.a.squared_norm_l2() / (40.0 * 48.0) - 1.0).abs() < 0.1);
    assert!(outcome.meets_bound() && outcome.replay_error() < 1e-14);
    assert!(randomised(7, &mut rule(|_, _: &f64, _| 0.0, 0), &mut seeded(0, 0)).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_mix_of_zero_tiny_huge_and_in_span_controls_is_beaten(dim in 1usize..40, seed: u64) {
        let law = |round: usize, x: &f64, draw: f64| match (seed >> (3 * (round % 21))) % 8 {
            0 => 0.0,
            1 => -2.0 * x,
            2 => -x + 1e-15 * draw * x,
            3 => 1e-200 * draw,
            4 => 1e250 * draw,
            5 => 1e-310 * draw,
            _ => draw,
        };
        let outcome = deterministic(dim, &mut rule(law, seed)).unwrap();
        prop_assert!(outcome.meets_bound() && outcome.replay_error() < 1e-13);
        prop_assert!(
            singular_values(outcome.a.as_ref())
                .unwrap()
                .iter()
                .all(|value| (value - 2.0).abs() < 1e-13)
        );
        prop_assert!(outcome.unexplored.windows(2).all(|pair| pair[1] >= pair[0].clone() * 2.0));
    }
}
