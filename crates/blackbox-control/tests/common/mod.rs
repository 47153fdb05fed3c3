//! Random plants and noises, those that react to the state included.

use blackbox_control::lds_core::noise::Situation;
use blackbox_control::lds_core::*;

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

/// One of `base` choices, which varies with the seed every `place` seeds.
pub(crate) fn digit(seed: u64, place: u64, base: u64) -> usize {
    (seed / place % base) as usize
}

/// Up to six states and three inputs, from calm to wild and from weak to strong, and one of the
/// first `noises` kinds of noise.
pub(crate) fn random_case(seed: u64, noises: u64) -> (System, Box<dyn Disturbance>) {
    let (rng, digit) = (&mut seeded(seed, 0), |place, base| digit(seed, place, base));
    let (n, m) = (1 + digit(7, 6), 1 + digit(43, 3));
    let (radius, reach) = ([0.5, 1.0, 1.3, 2.0][digit(131, 4)], [1.0, 0.01, 50.0][digit(11, 3)]);
    let a = gaussian_matrix(n, n, rng) * (radius / (n as f64).sqrt());
    let system = System::new(a, gaussian_matrix(n, m, rng) * reach).unwrap();
    let noise: Box<dyn Disturbance> = match digit(1, noises) {
        0 => Box::new(noise::Sphere::new(seeded(seed, 1))),
        1 => Box::new(noise::Constant),
        2 => Box::new(noise::Push),
        3 => Box::new(noise::Mask),
        4 => Box::new(noise::Zero),
        5 => Box::new(noise::Square),
        6 => Box::new(Impostor(gaussian_matrix(n, n + m, rng) * 0.1)),
        7 => Box::new(noise::Walk::new(seeded(seed, 1))),
        8 => Box::new(Impostor(gaussian_matrix(n, n + m, rng))),
        _ => Box::new(noise::Sine::new(0.01 * (1 + digit(13, 300)) as f64).unwrap()),
    };
    (system, noise)
}
