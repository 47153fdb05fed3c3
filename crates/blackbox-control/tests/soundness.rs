//! No false certificate: over random plants and noises, the plant is in the set and is certified.

use blackbox_control::lds_core::linalg::spectral_norm;
use blackbox_control::lds_core::noise::Situation;
use blackbox_control::lds_core::*;
use blackbox_control::*;

/// Noise that makes the plant look like another one for as long as it can.
struct Impostor(Mat<f64>);

impl Disturbance for Impostor {
    fn next(&mut self, situation: &Situation<'_>, noise: &mut [f64]) -> Result<()> {
        let point = [situation.state, situation.control].concat();
        let wanted = &self.0 * MatRef::from_column_major_slice(&point, point.len(), 1);
        noise.copy_from_slice((&wanted / wanted.norm_l2().max(1.0)).col_as_slice(0));
        Ok(())
    }
}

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
    let (rng, digit) =
        (&mut seeded(seed, 0), |place: u64, base: u64| (seed / place % base) as usize);
    let (n, m) = (1 + digit(7, 6), 1 + digit(43, 3));
    let (radius, reach) = ([0.5, 1.0, 1.3, 2.0][digit(131, 4)], [1.0, 0.01, 50.0][digit(11, 3)]);
    let a = gaussian_matrix(n, n, rng) * (radius / (n as f64).sqrt());
    let system = System::new(a, gaussian_matrix(n, m, rng) * reach).unwrap();
    let noise: Box<dyn Disturbance> = match digit(1, 7) {
        0 => Box::new(noise::Sphere::new(seeded(seed, 1))),
        1 => Box::new(noise::Constant),
        2 => Box::new(noise::Push),
        3 => Box::new(noise::Mask),
        4 => Box::new(noise::Zero),
        5 => Box::new(noise::Square),
        _ => Box::new(Impostor(gaussian_matrix(n, n + m, rng) * 0.1)),
    };
    let controller = CertifiedControl::new(system.dims(), 1.0, 10_000, seeded(seed, 2)).unwrap();
    let learner = (digit(5, 2) == 0).then(|| Settings::new(Method::Gpc));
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
