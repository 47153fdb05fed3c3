//! The kernels, one at a time: `cargo bench -p regret-sim`.

use divan::Bencher;
use gpc::{Episode, Learner, Method, Settings, best_policy};
use lds_core::cost::Quadratic;
use lds_core::{
    CertifiedGain, LinearPlant, Prior, Weights, Wide, gaussian_matrix, noise, seeded, simulate,
    solve_riccati,
};
use regret_sim::PlantSpec;
use sdp_stab::{Engine, Sdp};
use sysid_adv::{AdvSysId, SetEstimator};

const PLANTS: [&str; 3] = ["random-4x2", "random-12x4", "random-50x10"];
const ROUNDS: usize = 1000;

fn main() {
    divan::main();
}

fn stabilised(plant: &str) -> CertifiedGain {
    Sdp::new(&PlantSpec::load(plant).unwrap().system).solve(Engine::Riccati).unwrap().gain
}

fn rounds(bencher: Bencher<'_, '_>, plant: &str, method: Method) {
    let gain = stabilised(plant);
    let (mut plant, mut cost) = (
        LinearPlant::new(gain.model(), noise::Sine::default()),
        Quadratic::identity(gain.model().dims()),
    );
    let mut learner = Learner::new(gain, Settings::new(method), 1.0, ROUNDS, seeded(0, 0)).unwrap();
    bencher
        .counter(ROUNDS)
        .bench_local(|| simulate(&mut plant, &mut learner, &mut cost, ROUNDS).unwrap());
}

#[divan::bench(args = PLANTS)]
fn gpc_rounds(bencher: Bencher<'_, '_>, plant: &str) {
    rounds(bencher, plant, Method::Gpc);
}

#[divan::bench(args = PLANTS, sample_count = 10)]
fn drc_ons_rounds(bencher: Bencher<'_, '_>, plant: &str) {
    rounds(bencher, plant, Method::DrcOns);
}

#[divan::bench(args = ["random-30x7", "random-100x25"], sample_count = 20)]
fn riccati(bencher: Bencher<'_, '_>, plant: &str) {
    let plant = PlantSpec::load(plant).unwrap();
    bencher.bench_local(|| solve_riccati(&plant.system, &plant.weights).unwrap());
}

#[divan::bench(args = ["random-30x7", "random-100x25"], sample_count = 20)]
fn certificate(bencher: Bencher<'_, '_>, plant: &str) {
    let gain = stabilised(plant);
    bencher.bench_local(|| CertifiedGain::new(gain.model(), gain.gain()).unwrap());
}

#[divan::bench(args = PLANTS, sample_count = 5)]
fn phase_1(bencher: Bencher<'_, '_>, plant: &str) {
    let system = PlantSpec::load(plant).unwrap().system;
    let fresh = AdvSysId::<Wide>::new(&Prior::measure(&system).unwrap()).unwrap();
    let (rounds, mut cost) =
        (fresh.constants().identification_rounds, Quadratic::identity(system.dims()));
    bencher.bench_local(|| {
        simulate(&mut LinearPlant::new(&system, noise::Push), &mut fresh.clone(), &mut cost, rounds)
            .unwrap()
    });
}

#[divan::bench(args = PLANTS, sample_count = 20)]
fn model_set_updates(bencher: Bencher<'_, '_>, plant: &str) {
    let (system, rng) = (PlantSpec::load(plant).unwrap().system, &mut seeded(0, 0));
    let dims = system.dims();
    let (states, controls) =
        (gaussian_matrix(dims.states(), ROUNDS, rng), gaussian_matrix(dims.inputs(), ROUNDS, rng));
    let next = system.a() * &states + system.b() * &controls;
    bencher.counter(ROUNDS).bench_local(|| {
        let mut estimator = SetEstimator::new(dims, 1.0).unwrap();
        (0..ROUNDS).for_each(|t| {
            estimator
                .record(states.col_as_slice(t), controls.col_as_slice(t), next.col_as_slice(t))
                .unwrap()
        });
        estimator
    });
}

#[divan::bench(args = PLANTS, sample_count = 5)]
fn hindsight(bencher: Bencher<'_, '_>, plant: &str) {
    let system = PlantSpec::load(plant).unwrap().system;
    let (dims, rounds) = (system.dims(), 10 * ROUNDS);
    let noise =
        gaussian_matrix(dims.states() * rounds, 1, &mut seeded(0, 0)).col_as_slice(0).to_vec();
    let episode = Episode::new(1, vec![0.0; dims.states()], noise).unwrap();
    bencher.counter(rounds).bench_local(|| {
        best_policy(&system, &Weights::identity(dims), &episode, &mut Quadratic::identity(dims), 8)
            .unwrap()
    });
}
