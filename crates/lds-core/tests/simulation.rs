//! The loop, the noises and the costs.

use approx::assert_relative_eq;
use lds_core::cost::{Drifting, Huber, L1, Quadratic};
use lds_core::noise::*;
use lds_core::*;

fn doubling() -> System {
    System::new(mat![[2.]], mat![[1.]]).unwrap()
}

fn run<S: Real>(
    noise: impl Disturbance + 'static,
    gain: f64,
    cost: &mut dyn Cost,
    rounds: usize,
) -> Result<Summary> {
    let mut plant = LinearPlant::<S>::new(&doubling(), noise);
    simulate(&mut plant, &mut StaticGain::new(mat![[gain]].as_ref())?, cost, rounds)
}

#[test]
fn costs_sum_to_the_geometric_series_at_any_size() {
    let mut quadratic = Quadratic::identity(doubling().dims());
    let small = run::<f64>(Zero, -1.5, &mut quadratic, 100).unwrap();
    assert_relative_eq!(small.cost().to_f64(), 3.25 / 0.75, max_relative = 1e-14);
    let large = run::<Wide>(Zero, 0.0, &mut quadratic, 5000).unwrap();
    assert_relative_eq!(large.cost().log10(), 5000.0 * 4f64.log10() - 3f64.log10(), epsilon = 1e-9);
    assert_relative_eq!(large.phases[0].peak_state.log10(), 4999.0 * 2f64.log10(), epsilon = 1e-9);
    let linear = run::<Wide>(Zero, 0.0, &mut Huber, 5000).unwrap();
    assert_relative_eq!(linear.cost().log10(), 5001.0 * 2f64.log10(), epsilon = 1e-9);
}

#[test]
fn faults_end_the_run_with_their_cause() {
    let recorded = |values: &[f64]| Recorded::new(1, values.to_vec()).unwrap();
    assert!(matches!(
        run::<f64>(Zero, 0.0, &mut L1, 5000),
        Err(Error::Diverged { round: 1025, .. })
    ));
    let loud = run::<f64>(recorded(&[1.0, -1.5]), -2.0, &mut L1, 2);
    assert!(matches!(loud, Err(Error::NoiseAboveBound { round: 2, norm: 1.5, .. })));
    let short = run::<f64>(recorded(&[1.0]), -2.0, &mut L1, 2);
    assert!(matches!(short, Err(Error::NoiseExhausted { rounds: 1 })));
    let mut other = Quadratic::identity(Dims::new(2, 1).unwrap());
    assert!(matches!(run::<f64>(Zero, 0.0, &mut other, 1), Err(Error::Shape { .. })));
    assert!(Recorded::new(2, vec![0.0, f64::NAN]).is_err());
}

fn noises(source: impl Disturbance + 'static, gain: f64) -> Vec<f64> {
    let mut plant = LinearPlant::<f64>::new(&doubling(), source);
    let mut controller = StaticGain::new(mat![[gain]].as_ref()).unwrap();
    let mut seen = Vec::new();
    simulate_with(&mut plant, &mut controller, &mut L1, 60, |round| {
        seen.push(round.disturbance.unwrap()[0]);
        Ok(())
    })
    .unwrap();
    seen
}

#[test]
fn noises_follow_their_definitions() {
    assert_eq!(noises(Mask, -0.5)[..3], [0.5, 1.0, 1.0]);
    assert_eq!(noises(Push, -2.5)[..3], [-1.0, 1.0, -1.0]);
    assert_eq!(noises(Square, -2.0)[24..26], [1.0, -1.0]);
    assert_eq!(noises(Constant, -2.0)[7], 1.0);
    assert_eq!(noises(Sine::default(), -2.0)[1], 0.3f64.sin());
    assert!(noises(Sphere::new(seeded(1, 0)), -2.0).iter().all(|w| w.abs() == 1.0));
    assert!(noises(Walk::new(seeded(1, 0)), -2.0).windows(2).all(|w| (w[0] - w[1]).abs() < 0.5));
}

#[test]
fn gradients_match_finite_differences() {
    let weights = Weights::new(mat![[2., 1.], [1., 3.]].as_ref(), mat![[0.5]].as_ref()).unwrap();
    let costs: [&mut dyn Cost; 4] =
        [&mut Quadratic::new(&weights), &mut Drifting::new(&weights), &mut Huber, &mut L1];
    for cost in costs {
        cost.set_round(37);
        let (z, mut gradient) = ([0.3, -1.7, 0.8], [0.0; 3]);
        let (by_state, by_control) = gradient.split_at_mut(2);
        cost.gradient(&z[..2], &z[2..], by_state, by_control);
        for i in 0..3 {
            let at = |step: f64| {
                let mut moved = z;
                moved[i] += step;
                cost.value(&moved[..2], &moved[2..])
            };
            assert_relative_eq!(gradient[i], (at(1e-6) - at(-1e-6)) / 2e-6, epsilon = 1e-8);
        }
    }
}
