//! A search for the noise that hurts a controller most.
//!
//! The run is cut into stretches, each twice as long as the last. In each the noise is
//! M(x; u) + c + d sin ωt − μBu, cut to norm 1, which can feign another plant, push, mask or
//! resonate. An evolution strategy changes one stretch at a time, and keeps what costs more. It
//! knows the controller's seed, as no real noise would.

use blackbox_control::{CertifiedControl, FrugalControl, FrugalSettings};
use lds_core::cost::Quadratic;
use lds_core::noise::Situation;
use lds_core::{Controller, Disturbance, LinearPlant, Real, gaussian_matrix, seeded, simulate};
use lds_dense::vector::{dot, norm};

use super::{Context, Findings, pairs};
use lds_figures::{Table, power};
use regret_sim::baselines::{self, CertaintyEquivalence};
use regret_sim::{CONTROLLER_STREAM, NOISE_STREAM};
use regret_sim::{PlantSpec, SimResult};

const PLANTS: [&str; 3] = ["scalar", "double-integrator", "cart-pole"];
const HORIZON: usize = 1023;
const STRETCHES: usize = 10;

#[derive(Clone, Copy)]
enum Prey {
    Frugal,
    CertaintyEquivalence,
    Certified,
    Lqr,
}

const PREY: [(&str, Prey); 4] = [
    ("frugal", Prey::Frugal),
    ("certainty equivalence", Prey::CertaintyEquivalence),
    ("certified", Prey::Certified),
    ("LQR, true model", Prey::Lqr),
];

/// For each stretch: ω, μ, and then for each state its row of (c d M).
#[derive(Clone)]
struct Plan(Vec<Vec<f64>>);

impl Disturbance for Plan {
    fn next(&mut self, situation: &Situation<'_>, noise: &mut [f64]) -> lds_core::Result<()> {
        let stretch = &self.0[situation.round.ilog2() as usize];
        let (wave, masking) = ((stretch[0] * situation.round as f64).sin(), stretch[1]);
        let rows = stretch[2..].chunks_exact((stretch.len() - 2) / noise.len());
        for ((entry, row), pushed) in noise.iter_mut().zip(rows).zip(situation.actuation) {
            let (by_state, by_control) = row[2..].split_at(situation.state.len());
            let feint = dot(by_state, situation.state) + dot(by_control, situation.control);
            *entry = row[0] + row[1] * wave + feint - masking * pushed;
        }
        let length = norm(noise).max(1.0);
        noise.iter_mut().for_each(|entry| *entry /= length);
        Ok(())
    }
}

/// log₁₀ of the total cost and of the peak state.
#[derive(Clone, Copy)]
struct Harm {
    cost: f64,
    peak: f64,
}

fn harm(plant: &PlantSpec, prey: Prey, plan: &Plan) -> SimResult<Harm> {
    let (dims, rng) = (plant.system.dims(), seeded(0, CONTROLLER_STREAM));
    let mut controller: Box<dyn Controller> = match prey {
        Prey::Frugal => {
            let mut settings = FrugalSettings::new(dims);
            settings.noise_bound = Some(1.0);
            Box::new(FrugalControl::new(settings, rng)?)
        }
        Prey::CertaintyEquivalence => Box::new(CertaintyEquivalence::new(&plant.weights, rng)),
        Prey::Certified => Box::new(CertifiedControl::new(dims, 1.0, HORIZON, rng)?),
        Prey::Lqr => Box::new(baselines::lqr(&plant.system, &plant.weights)?),
    };
    let mut simulated = LinearPlant::new(&plant.system, plan.clone());
    match simulate(&mut simulated, controller.as_mut(), &mut Quadratic::identity(dims), HORIZON) {
        Ok(run) => Ok(Harm { cost: run.cost().log10(), peak: run.peak_state().log10() }),
        Err(error) if !error.is_bad_input() => {
            Ok(Harm { cost: f64::INFINITY, peak: f64::INFINITY })
        }
        Err(error) => Err(error.into()),
    }
}

fn search(plant: &PlantSpec, prey: Prey, trials: usize) -> SimResult<Harm> {
    let (dims, rng) = (plant.system.dims(), &mut seeded(0, NOISE_STREAM));
    let size = 2 + dims.states() * (2 + dims.total());
    let mut plan = Plan(vec![vec![0.0; size]; STRETCHES]);
    let mut worst = harm(plant, prey, &plan)?;
    for trial in 0..trials {
        // Some changes go to all later stretches too, since harm often needs a lasting habit.
        let (first, lasts) = (trial % STRETCHES, (trial / STRETCHES).is_multiple_of(2));
        let step = gaussian_matrix(size, 1, rng) * [1.0, 0.2, 0.04][trial % 3];
        let mut changed = plan.clone();
        for stretch in &mut changed.0[first..if lasts { STRETCHES } else { first + 1 }] {
            stretch.iter_mut().zip(step.col_as_slice(0)).for_each(|(entry, by)| *entry += by);
        }
        let found = harm(plant, prey, &changed)?;
        if found.cost > worst.cost {
            (plan, worst) = (changed, found);
        }
    }
    Ok(worst)
}

pub(super) fn run(context: &Context<'_>) -> SimResult<Findings> {
    let trials = context.size(200, 10_000);
    let found = context.map(&pairs(PLANTS, PREY), |&(plant, (_, prey))| {
        search(&PlantSpec::load(plant)?, prey, trials)
    })?;
    let mut findings = Findings::new(
        "The worst noise that a search finds",
        format!(
            "For each controller in turn, an evolution strategy tries {trials} noises of norm at \
             most 1 that may react to the state and the control, and knows the controller's seed. \
             The table is the largest total cost of {HORIZON} rounds that it finds, with that \
             run's peak state in brackets. It is a lower bound on the worst case."
        ),
    );
    let mut table = Table::new(["plant"].into_iter().chain(PREY.map(|(name, _)| name)));
    for (plant, row) in PLANTS.iter().zip(found.chunks(PREY.len())) {
        let cell = |harm: &Harm| format!("{} ({})", power(harm.cost), power(harm.peak));
        table.push([plant.to_string()].into_iter().chain(row.iter().map(cell)));
    }
    findings.tables.push(("adversary", table));
    Ok(findings)
}
