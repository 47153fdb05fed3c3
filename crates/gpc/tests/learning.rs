//! The learners' results: the closed-form optimum, the guard, and refusals.

use gpc::lds_core::cost::{Huber, Quadratic};
use gpc::lds_core::*;
use gpc::*;
use rstest::rstest;

fn scalar(a: f64, b: f64) -> System {
    System::new(mat![[a]], mat![[b]]).unwrap()
}

/// The mean cost of the last tenth on x⁺ = 1.2x + bu + sin(0.15t), for a learner that thinks b = 1.
fn tail(b: f64, settings: Settings, cost: &mut dyn Cost) -> Result<(f64, usize)> {
    let (rounds, mut sum) = (40_000, 0.0);
    let gain = CertifiedGain::new(&scalar(1.2, 1.0), mat![[-0.7]].as_ref())?;
    let mut learner = Learner::new(gain, settings, 1.0, rounds, seeded(1, 0))?;
    simulate_with(
        &mut LinearPlant::new(&scalar(1.2, b), noise::Sine::default()),
        &mut learner,
        cost,
        rounds,
        |round| {
            sum += if round.index > rounds / 10 * 9 { round.cost.to_f64() } else { 0.0 };
            Ok(())
        },
    )?;
    Ok((sum * 10.0 / rounds as f64, learner.fallbacks()))
}

fn quadratic() -> Quadratic {
    Quadratic::identity(Dims::new(1, 1).unwrap())
}

#[rstest]
#[case::gpc(Method::Gpc, Curvature::Auto)]
#[case::exact(Method::DrcOns, Curvature::Exact)]
#[case::factored(Method::DrcOns, Curvature::Factored)]
fn every_variant_reaches_the_closed_form_optimum(
    #[case] method: Method,
    #[case] curvature: Curvature,
    #[values(ModelSource::Reuse, ModelSource::Reidentify { index: 1 })] model: ModelSource,
) {
    // ½ min{|X|² + |U|² : (e^{iω} − a)X − U = 1}.
    let optimum = 0.5 / (1.0 + (0.15f64.cos() - 1.2).powi(2) + 0.15f64.sin().powi(2));

    let mut settings = Settings::new(method);
    (settings.curvature, settings.model) = (curvature, model);
    let (cost, fallbacks) = tail(1.0, settings, &mut quadratic()).unwrap();
    assert!((cost / optimum - 1.0).abs() < 0.02 && fallbacks == 0, "{settings:?}: {cost}");
}

#[test]
fn drc_ons_copes_with_a_cost_that_curves_far_more_than_alpha() {
    let weights = Weights::new(mat![[100.]].as_ref(), mat![[0.1]].as_ref()).unwrap();
    let optimum = 0.5 / (10.0 + ((0.15f64.cos() - 1.2).powi(2) + 0.15f64.sin().powi(2)) / 100.0);
    let (cost, _) =
        tail(1.0, Settings::new(Method::DrcOns), &mut Quadratic::new(&weights)).unwrap();
    assert!(cost < 1.1 * optimum, "{cost} against {optimum}");
}

#[test]
fn the_guard_saves_a_learner_that_would_diverge() {
    let mut settings = Settings::new(Method::Gpc);
    (settings.step, settings.radius) = (StepSize::Fixed(5.0), Some(100.0));
    let (cost, fallbacks) = tail(2.0, settings, &mut quadratic()).unwrap();
    assert!(cost < 10.0 && fallbacks > 0, "{cost}, {fallbacks}");
    settings.guard = false;
    assert!(tail(2.0, settings, &mut quadratic()).unwrap().0 > 1e12);
}

#[test]
fn unsuitable_costs_and_settings_are_refused() {
    let mut settings = Settings::new(Method::DrcOns);
    assert!(matches!(tail(1.0, settings, &mut Huber), Err(Error::NotStronglyConvex { .. })));
    settings.memory = Some(0);
    assert!(matches!(tail(1.0, settings, &mut quadratic()), Err(Error::OutOfRange { .. })));
    settings.memory = Some(usize::MAX);
    assert!(matches!(tail(1.0, settings, &mut quadratic()), Err(Error::Limit { .. })));
}

#[test]
fn without_noise_every_recovered_disturbance_is_zero() {
    let system = scalar(2.0, 1.0);
    let policy = Policy::new(mat![[-1.5]], mat![[3.0, 4.0]]).unwrap();
    let gain = CertifiedGain::new(&system, policy.gain()).unwrap();
    let mut learner =
        Learner::new(gain, Settings::new(Method::Gpc), 1.0, 20, seeded(0, 0)).unwrap();
    let (mut fixed, mut control) = (PolicyController::new(&policy, &system).unwrap(), [0.0]);
    for state in (0..20).map(|t| 0.5f64.powi(t)) {
        fixed.act(&[state], &mut control).unwrap();
        assert_eq!((fixed.recovered_noise(), control), (&[0.0][..], [-1.5 * state]));
        learner.act(&[state], &mut control).unwrap();
        learner.observe(&quadratic()).unwrap();
        assert_eq!(control, [-1.5 * state]);
    }
    assert_eq!(learner.parameters().unwrap().norm_max(), 0.0);
}
