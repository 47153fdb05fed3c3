//! Algorithm 1 from end to end on every catalogue plant, beside the certified start-up.

use super::{Context, Findings, pairs, required, run_with_history};
use lds_figures::Series;
use lds_figures::{Table, figure, power};
use regret_sim::{Experiment, ModelKind, Startup};
use regret_sim::{PlantSpec, SimResult, catalogue};

pub(super) fn run(context: &Context<'_>) -> SimResult<Findings> {
    let (plants, horizon) = (catalogue::all()?, context.size(100_000, 1_000_000));
    let variants = [
        (Startup::Paper, ModelKind::Reidentify),
        (Startup::Paper, ModelKind::Reuse),
        (Startup::Certified, ModelKind::Reuse),
    ];
    let runs = context.map(&pairs(&plants, variants), |&(plant, (startup, model))| {
        let (model, horizon) = (Some(model), Some(horizon));
        Experiment::new(
            plant,
            crate::settings(|run| {
                run.startup = startup;
                run.model = model;
                run.horizon = horizon;
            }),
        )
        .run()
    })?;

    let mut findings = Findings::new(
        "Algorithm 1 on the catalogue",
        format!(
            "One trajectory of {horizon} rounds for each plant, with GPC, the sinusoid, ‖x‖² + \
             ‖u‖² and seed 0. The first table is the start-up; the certified one's \
             rounds and peak so far are those up to its first certificate. The second is the cost per round \
             over the last tenth, with the guard's fallbacks in brackets. The paper's own phase 3 \
             (reidentify) is poor on slow or badly scaled plants at this horizon. A last tenth \
             says nothing of what the start-up cost: see the whole runs."
        ),
    );
    let mut startup = Table::new([
        "plant",
        "n",
        "m",
        "k",
        "ε",
        "error of Â",
        "T₁",
        "peak state",
        "κ",
        "γ",
        "certified: rounds",
        "certified: peak so far",
        "certified: peak of the run",
    ]);
    let mut tails = Table::new([
        "plant",
        "paper, reidentify",
        "paper, reuse",
        "certified",
        "best in hindsight",
        "LQR",
    ]);
    for runs in runs.chunks(variants.len()) {
        let (paper, name) = (&runs[0], runs[0].plant.name.clone());
        let constants = required(paper.controller.constants.as_ref(), "constants")?;
        let certificate = required(paper.controller.certificate, "a certificate")?;
        let [probed, explored] =
            [0, 2].map(|at| required(runs[at].controller.identification.as_ref(), "an estimate"));
        let (probed, explored) = (probed?, explored?);
        let counts =
            [paper.plant.states, paper.plant.inputs, constants.k].map(|count| count.to_string());
        startup.push([name.clone()].into_iter().chain(counts).chain([
            power(constants.log10_epsilon),
            power(probed.log10_error_a),
            probed.rounds.to_string(),
            power(probed.log10_peak_state),
            figure(certificate.kappa),
            figure(certificate.gamma),
            explored.rounds.to_string(),
            power(explored.log10_peak_state),
            power(runs[2].log10_peak_state),
        ]));
        let mut row = vec![name];
        for report in runs {
            row.push(format!(
                "{} ({})",
                figure(required(report.tail.as_ref(), "a tail")?.cost),
                report.controller.fallbacks
            ));
        }
        row.extend(
            paper
                .tail
                .iter()
                .flat_map(|tail| [tail.hindsight_cost, tail.lqr_cost])
                .flatten()
                .map(figure),
        );
        tails.push(row);
    }
    findings.tables = vec![("catalogue-startup", startup), ("catalogue-tail", tails)];

    // Ten inputs take the paper's probes past 1e1000.
    let plant = PlantSpec::load("coupled-pendula-10")?;
    let settings = |startup| {
        crate::settings(|run| {
            run.startup = startup;
            run.model = Some(ModelKind::Reuse);
            run.horizon = Some(horizon);
            run.no_regret = true;
        })
    };
    let both = context.map(&[Startup::Paper, Startup::Certified, Startup::Frugal], |&startup| {
        let chart = run_with_history(&plant, settings(startup))?
            .1
            .chart("Ten unknown inverted pendula, through the phases".into());
        let labelled = |series: &Series| Series {
            label: format!("{startup}: {}", series.label),
            markers: false,
            ..series.clone()
        };
        Ok(lds_figures::Chart { series: chart.series.iter().map(labelled).collect(), ..chart })
    })?;
    let joined = both.into_iter().reduce(|mut first, second| {
        first.series.extend(second.series);
        first
    });
    findings.draw("phases", required(joined, "a figure")?)?;
    Ok(findings)
}
