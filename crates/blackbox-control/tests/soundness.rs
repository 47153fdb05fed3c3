//! No false certificate: over random plants and noises, the plant is in the set and is certified.

mod common;

use blackbox_control::lds_core::linalg::spectral_norm;
use blackbox_control::lds_core::*;
use blackbox_control::*;

/// Ends the run once the controller has stopped probing.
struct UntilDecay(CertifiedControl);

impl Controller for UntilDecay {
    fn act(&mut self, state: &[f64], control: &mut [f64]) -> Result<()> {
        self.0.act(state, control)?;
        if matches!(self.0.phase(), Phase::Explore | Phase::Refine) {
            Ok(())
        } else {
            Err(Error::external("over"))
        }
    }
}

/// Whether the case was certified. It panics if a certificate is false.
fn case(seed: u64) -> bool {
    let (system, noise) = common::random_case(seed, 7);
    let controller = CertifiedControl::new(system.dims(), 1.0, 10_000, seeded(seed, 2)).unwrap();
    let learner = (common::digit(seed, 5, 2) == 0).then(|| Settings::new(Method::Gpc));
    let mut controller = UntilDecay(controller.with_learner(learner).unwrap());
    match simulate(&mut LinearPlant::new(&system, noise), &mut controller, &mut cost::L1, 10_000) {
        Err(Error::External(_)) => {}
        Err(Error::NotCertified { .. }) => return false,
        other => panic!("seed {seed}: {other:?}"),
    }

    assert!(controller.0.model_set().unwrap().gauge(&system).unwrap() <= 1.0, "seed {seed}");
    for gain in [controller.0.first_gain().unwrap(), controller.0.gain().unwrap()] {
        let (certificate, closed) = (gain.certificate(), system.closed_loop(gain.gain()).unwrap());
        assert!(gain.holds_for(&system).unwrap(), "seed {seed}");
        assert!(spectral_norm(gain.gain()).unwrap() <= certificate.kappa(), "seed {seed}");
        let mut power = closed.clone();
        for t in 1..30 {
            let bound = certificate.kappa() * (1.0 - certificate.gamma()).powi(t);
            assert!(spectral_norm(power.as_ref()).unwrap() <= bound, "seed {seed}");
            power = &power * &closed;
        }
    }
    true
}

fn cases(seeds: std::ops::Range<u64>) {
    let (total, certified) =
        (seeds.end - seeds.start, seeds.filter(|&seed| case(seed)).count() as u64);
    println!("{certified} of {total} cases were certified, none falsely");
    assert!(100 * certified >= 98 * total);
}

#[test]
fn no_false_certificate() {
    cases(0..600);
}

#[test]
#[ignore = "the long run, which .ci/run includes"]
fn no_false_certificate_in_ten_thousand_more() {
    cases(1000..11_000);
}
