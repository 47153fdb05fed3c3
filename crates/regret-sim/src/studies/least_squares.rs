//! A noise under which least squares with certainty equivalence goes wrong, again and again.

use blackbox_control::CertifiedControl;
use lds_core::cost::Quadratic;
use lds_core::internal::vector::dot;
use lds_core::noise::Situation;
use lds_core::{Controller, Disturbance, LinearPlant, Real, seeded, simulate_with};

use super::{Context, Findings};
use crate::baselines::CertaintyEquivalence;
use crate::chart::{Axis, Chart, Series};
use crate::experiment::{CONTROLLER_STREAM, History};
use crate::table::{Table, power};
use crate::{PlantSpec, SimResult};

/// For a scalar plant: w = 0.1 sin(0.15t) − 3B(u − K̄x), cut to norm 1.
/// K̄ is the recent regression of u on x.
///
/// Feedback works as it should, but dither seems to act backwards. Under a fixed gain only the
/// dither tells A from B, so the fit drifts to a model in which B has the wrong sign.
#[derive(Default)]
struct Mirror {
    state_square: f64,
    correlation: f64,
}

impl Disturbance for Mirror {
    fn next(&mut self, situation: &Situation<'_>, noise: &mut [f64]) -> lds_core::Result<()> {
        let Situation { state, actuation, .. } = *situation;
        self.state_square = 0.99 * self.state_square + dot(state, state);
        self.correlation = 0.99 * self.correlation + dot(state, actuation);
        let expected = state[0] * self.correlation / self.state_square.max(f64::MIN_POSITIVE);
        noise[0] = (0.1 * (0.15 * situation.round as f64).sin() - 3.0 * (actuation[0] - expected))
            .clamp(-1.0, 1.0);
        Ok(())
    }
}

pub(super) fn run(context: &Context<'_>) -> SimResult<Findings> {
    let (plant, horizon) = (PlantSpec::load("scalar")?, context.size(100_000, 1_000_000));
    let (system, names) = (&plant.system, ["certainty equivalence", "certified + GPC"]);
    let histories = context.map(&names, |&name| {
        let rng = seeded(0, CONTROLLER_STREAM);
        let mut controller: Box<dyn Controller> = match name == names[0] {
            true => Box::new(CertaintyEquivalence::new(&plant.weights, rng)),
            false => Box::new(CertifiedControl::new(system.dims(), 1.0, horizon, rng)?),
        };
        let (mut simulated, mut history) =
            (LinearPlant::new(system, Mirror::default()), History::default());
        simulate_with(
            &mut simulated,
            controller.as_mut(),
            &mut Quadratic::new(&plant.weights),
            horizon,
            |round| {
                history.record(round);
                Ok(())
            },
        )?;
        Ok(history)
    })?;

    let mut findings = Findings::new(
        "Where least squares goes wrong",
        format!(
            "The plant x⁺ = 1.2x + u + w for {horizon} rounds, with seed 0. The noise, of norm at most 1, is a small sinusoid less 3 times the part \
             of u that recent feedback does not explain, so that dither seems to act backwards. Least squares then fits a model \
             whose LQR gain destabilises the plant. A certified gain holds for every model that such a noise could feign."
        ),
    );
    let (mut table, mut series) = (Table::new(["controller", "peak state"]), Vec::new());
    for (name, history) in names.into_iter().zip(histories) {
        let peaks = history
            .bins
            .iter()
            .map(|bin| ((bin.first_round as f64).log10(), bin.peak_state.log10()));
        table.push([
            name.into(),
            power(peaks.clone().map(|(_, peak)| peak).fold(f64::NAN, f64::max)),
        ]);
        series.push(Series::line(name, peaks));
    }
    findings.tables.push(("least-squares-peak", table));
    let title = "A noise that misleads least squares".into();
    findings.draw(
        "least-squares",
        Chart { title, x: Axis::log("round t"), y: Axis::log("norm of the state"), series },
    )?;
    Ok(findings)
}
