//! The learners beside the classical controllers.

use lds_core::{Real, Wide};

use super::{Context, Findings, pairs, required, run_with_history};
use crate::chart::{Axis, Chart, Series};
use crate::experiment::{Contender, History, LearnerKind, NoiseKind, RunSettings, Startup};
use crate::table::{Table, figure};
use crate::{PlantSpec, SimResult};

const CONTROLLERS: [(&str, Contender, LearnerKind); 5] = [
    ("certified + GPC", Contender::BlackBox, LearnerKind::Gpc),
    ("certified + DRC-ONS", Contender::BlackBox, LearnerKind::DrcOns),
    ("LQR, true model", Contender::Lqr, LearnerKind::None),
    ("H∞, true model", Contender::HInfinity, LearnerKind::None),
    ("certainty equivalence", Contender::CertaintyEquivalence, LearnerKind::None),
];
const NOISES: [NoiseKind; 6] = [
    NoiseKind::Sine,
    NoiseKind::Square,
    NoiseKind::Walk,
    NoiseKind::Sphere,
    NoiseKind::Push,
    NoiseKind::Mask,
];

/// (log₁₀ of the last round, log₁₀ of the mean cost) over stretches that average the sinusoid out.
fn mean_costs(history: &History) -> Vec<(f64, f64)> {
    let (mut points, mut cost, mut rounds) = (Vec::new(), Wide::from(0.0), 0);
    for bin in &history.bins {
        (cost, rounds) = (cost + &bin.cost, rounds + bin.rounds);
        if rounds >= (bin.first_round / 4).max(21) {
            points.push((
                ((bin.first_round + bin.rounds - 1) as f64).log10(),
                (cost / rounds as f64).log10(),
            ));
            (cost, rounds) = (0.0.into(), 0);
        }
    }
    points
}

pub(super) fn run(context: &Context<'_>) -> SimResult<Findings> {
    let (plant, horizon) = (PlantSpec::load("cart-pole")?, context.size(100_000, 1_000_000));
    let runs = context.map(&pairs(NOISES, CONTROLLERS), |&(noise, (_, controller, learner))| {
        let startup = Startup::Certified;
        let settings = RunSettings {
            controller,
            startup,
            learner,
            noise,
            horizon: Some(horizon),
            no_regret: true,
            ..RunSettings::default()
        };
        let (report, history) = run_with_history(&plant, settings)?;
        Ok((required(report.tail, "a tail")?.cost, mean_costs(&history)))
    })?;

    let mut findings = Findings::new(
        "Against the baselines",
        format!(
            "The cart-pole for {horizon} rounds under ‖x‖² + ‖u‖², with seed 0. The table is the \
             cost per round over the last tenth. Zero control is left out, since the pole falls. \
             LQR is optimal for the white noise of sphere."
        ),
    );
    let mut table = Table::new(["noise"].into_iter().chain(CONTROLLERS.map(|(name, ..)| name)));
    for (noise, row) in NOISES.iter().zip(runs.chunks(CONTROLLERS.len())) {
        table
            .push([noise.to_string()].into_iter().chain(row.iter().map(|(tail, _)| figure(*tail))));
    }
    findings.tables.push(("baselines-tail", table));
    let series = CONTROLLERS
        .iter()
        .zip(runs)
        .map(|((name, ..), (_, points))| Series::line(*name, points))
        .collect();
    let title = "Cost per round on the cart-pole, under a sinusoid".into();
    findings.draw(
        "baselines",
        Chart { title, x: Axis::log("round t"), y: Axis::log("mean cost per round"), series },
    )?;
    Ok(findings)
}
