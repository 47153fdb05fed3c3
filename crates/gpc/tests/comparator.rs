//! The best policy in hindsight and the conversion of dynamic controllers, against direct replay.

use approx::assert_relative_eq;
use gpc::lds_core::cost::{Drifting, Huber, L1, Quadratic};
use gpc::lds_core::*;
use gpc::*;
use proptest::prelude::{ProptestConfig, prop, prop_assert, proptest};
use rstest::rstest;

fn system() -> System {
    System::new(mat![[1.1, 1.], [0., 0.9]], mat![[0.], [1.]]).unwrap()
}

/// Correlated noise inside the unit ball, so that a policy has something to gain.
fn noise(rounds: usize, seed: u64) -> Vec<f64> {
    let draws = gaussian_matrix(2 * rounds, 1, &mut seeded(seed, 0));
    (0..2 * rounds).map(|at| 0.4 * (0.1 * at as f64).sin() + 0.3 * draws[(at, 0)].tanh()).collect()
}

/// Each round's cost and (x; u), through the real loop.
fn play(
    controller: &mut dyn Controller,
    noise: &[f64],
    first: [f64; 2],
    cost: &mut dyn Cost,
) -> (f64, Vec<[f64; 3]>) {
    let recorded = noise::Recorded::new(2, noise.to_vec()).unwrap();
    let (mut plant, mut points) =
        (LinearPlant::new(&system(), recorded).starting_at(&first).unwrap(), Vec::new());
    let summary = simulate_with(&mut plant, controller, cost, noise.len() / 2, |round| {
        points.push([round.state[0], round.state[1], round.control[0]]);
        Ok(())
    });
    (summary.unwrap().cost().to_f64(), points)
}

fn best(noise: &[f64], cost: &mut dyn Cost, memory: usize) -> BestPolicy {
    let episode = Episode::new(1, vec![1.0, 0.0], noise.to_vec()).unwrap();
    best_policy(&system(), &Weights::identity(system().dims()), &episode, cost, memory).unwrap()
}

#[rstest]
#[case::quadratic(Quadratic::identity(system().dims()), 1e-12)]
#[case::drifting(Drifting::new(&Weights::identity(system().dims())), 1e-12)]
#[case::huber(Huber, 1e-6)]
#[case::l1(L1, 2e-3)]
fn no_nearby_policy_beats_the_best_by_more_than_its_gap(
    #[case] mut cost: impl Cost,
    #[case] tolerance: f64,
) {
    let (noise, cost) = (noise(300, 1), &mut cost);
    let found = best(&noise, cost, 3);
    assert!(found.gap <= tolerance * found.cost, "a gap of {} in {}", found.gap, found.cost);
    let mut total = |blocks: Mat<f64>| {
        let policy = Policy::new(found.policy.gain().to_owned(), blocks).unwrap();
        play(&mut PolicyController::new(&policy, &system()).unwrap(), &noise, [1.0, 0.0], cost).0
    };
    assert_relative_eq!(total(found.policy.blocks().to_owned()), found.cost, max_relative = 1e-11);
    // A random descent from the answer: it must not get below the reported floor.
    let (rng, mut at, mut least) =
        (&mut seeded(2, 0), found.policy.blocks().to_owned(), found.cost);
    for trial in 0..600 {
        let moved = &at + gaussian_matrix(1, 6, rng) * 0.1f64.powi(1 + trial % 5);
        let reached = total(moved.clone());
        if reached < least {
            (at, least) = (moved, reached);
        }
    }
    assert!(least >= found.cost * (1.0 - 1e-11) - found.gap);
}

#[test]
fn degenerate_records_have_a_best_policy_too() {
    let mut cost = Quadratic::identity(system().dims());
    let lqr = solve_riccati(&system(), &Weights::identity(system().dims())).unwrap();
    assert_relative_eq!(
        best(&[0.0; 400], &mut cost, 4).cost,
        lqr.cost_to_go[(0, 0)],
        max_relative = 1e-12
    );
    assert_relative_eq!(
        best(&[0.3, 0.1], &mut cost, 8).cost,
        1.0 + lqr.gain[(0, 0)].powi(2),
        max_relative = 1e-12
    );
    assert!(best(&[0.0; 40], &mut L1, 4).gap < 0.01);
    assert!(Episode::new(1, vec![0.0; 2], vec![0.0; 3]).is_err());
}

#[test]
fn a_controller_that_does_not_stabilise_has_no_policy() {
    let base = CertifiedGain::new(&system(), mat![[-0.5, -1.2]].as_ref()).unwrap();
    let idle = DynamicController::from_gain(mat![[0., 0.]].as_ref()).unwrap();
    assert!(matches!(idle.to_policy(&base, 5), Err(Error::Unstable { .. })));
    let same = DynamicController::from_gain(base.gain()).unwrap().to_policy(&base, 5).unwrap();
    assert_eq!((same.policy.blocks().norm_max(), same.control_error), (0.0, 0.0));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_converted_controller_stays_within_its_bounds(
        seed: u64, order in 0usize..3, memory in 1usize..80
    ) {
        let (rng, noise) = (&mut seeded(seed, 0), noise(200, seed));
        let base = CertifiedGain::new(&system(), mat![[-0.5, -1.2]].as_ref()).unwrap();
        let [a, b, c] = [(order, order), (order, 2), (1, order)]
            .map(|(rows, cols)| gaussian_matrix(rows, cols, rng) * 0.1);
        let mut dynamic =
            DynamicController::new(a.as_ref(), b.as_ref(), c.as_ref(), mat![[-0.8, -1.6]].as_ref())
                .unwrap();
        let converted = dynamic.to_policy(&base, memory).unwrap();
        prop_assert!(memory < 60 || converted.control_error < 1e-6);
        let mut imitation = PolicyController::new(&converted.policy, &system()).unwrap();
        let (exact, imitated) = (
            play(&mut dynamic, &noise, [0.0; 2], &mut L1).1,
            play(&mut imitation, &noise, [0.0; 2], &mut L1).1,
        );
        for (a, b) in exact.iter().zip(&imitated) {
            prop_assert!((a[0] - b[0]).hypot(a[1] - b[1]) <= converted.state_error + 1e-12);
            prop_assert!((a[2] - b[2]).abs() <= converted.control_error + 1e-12);
        }
    }
}
