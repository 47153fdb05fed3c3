//! This project beside JAX and python-control, on the same plants and in one run.

use std::path::Path;

use gpc::{Learner, Method, Settings, StepSize};
use lds_core::cost::Quadratic;
use lds_core::noise::Sine;
use lds_core::{CertifiedGain, LinearPlant, Real, System, seeded, simulate};
use lds_figures::Table;
use regret_sim::PlantSpec;
use regret_sim::report::rows;
use sdp_stab::{Engine, Sdp};
use serde_json::{Value, json};

use super::{fastest, frugal};
use crate::Result;
use crate::python::{self, Environment};

/// (n, m, H, rounds).
const GPC_SIZES: [(usize, usize, usize, usize); 3] =
    [(4, 2, 10, 200_000), (12, 4, 20, 50_000), (50, 10, 30, 5_000)];
/// (n, m). The first is also the size at which the frugal controller's slowest round is timed.
const LQR_SIZES: [(usize, usize); 4] = [(12, 4), (30, 7), (100, 25), (300, 75)];
/// Small enough that the peer's loop, which does not project, stays where ours would not either.
const FIXED_STEP: f64 = 1e-7;

fn random(states: usize, inputs: usize) -> Result<System> {
    Ok(PlantSpec::load(&format!("random-{states}x{inputs}"))?.system)
}

/// The total cost of a whole simulated run.
fn play(gain: &CertifiedGain, settings: Settings, rounds: usize) -> Result<f64> {
    let dims = gain.model().dims();
    let mut plant =
        LinearPlant::new(gain.model(), Sine::default()).starting_at(&vec![0.0; dims.states()])?;
    let mut learner = Learner::new(gain.clone(), settings, 1.0, rounds, seeded(0, 0))?;
    Ok(simulate(&mut plant, &mut learner, &mut Quadratic::identity(dims), rounds)?.cost().to_f64())
}

/// Our side of one comparison.
struct Case {
    label: String,
    request: Value,
    seconds: f64,
    /// A result that the peer must reproduce, to show that both solve the same problem.
    cost: f64,
}

fn gpc_case((n, m, memory, rounds): (usize, usize, usize, usize)) -> Result<Case> {
    let system = random(n, m)?;
    let (gain, mut settings) =
        (Sdp::new(&system).solve(Engine::Riccati)?.gain, Settings::new(Method::Gpc));
    (settings.memory, settings.rollout) = (Some(memory), Some(memory));
    let seconds = fastest(|| play(&gain, settings, rounds))?.0 / rounds as f64;
    (settings.step, settings.guard) = (StepSize::Fixed(FIXED_STEP), false);
    let request = json!({
        "a": rows(system.a()),
        "b": rows(system.b()),
        "gain": rows(gain.gain()),
        "memory": memory,
        "rounds": rounds,
        "step": FIXED_STEP,
        "frequency": Sine::default().frequency(),
    });
    Ok(Case {
        label: format!("({n}, {m}, {memory})"),
        request,
        seconds,
        cost: play(&gain, settings, rounds)?,
    })
}

fn lqr_case((states, inputs): (usize, usize)) -> Result<Case> {
    let system = random(states, inputs)?;
    let (seconds, solution) = fastest(|| Ok(Sdp::new(&system).solve(Engine::Riccati)?))?;
    let request = json!({ "a": rows(system.a()), "b": rows(system.b()) });
    Ok(Case { label: states.to_string(), request, seconds, cost: solution.trace })
}

fn print_ratios(header: [&str; 3], unit: f64, cases: &[Case], peer: &Value) -> Result<()> {
    let mut table = Table::new(header.into_iter().chain(["ratio", "results differ by"]));
    for (at, case) in cases.iter().enumerate() {
        let (seconds, cost) = peer[at]["seconds"]
            .as_f64()
            .zip(peer[at]["cost"].as_f64())
            .ok_or("the peer gave no result")?;
        let difference = (cost / case.cost - 1.0).abs();
        if difference > 1e-6 {
            return Err(format!(
                "at {} the peer gets {cost}, and we get {}",
                case.label, case.cost
            )
            .into());
        }
        let times = [case.seconds, seconds].map(|seconds| format!("{:.2}", seconds / unit));
        table.push(
            [case.label.clone()]
                .into_iter()
                .chain(times)
                .chain([format!("{:.1}×", seconds / case.seconds), format!("{difference:.0e}")]),
        );
    }
    println!("{}", table.text());
    Ok(())
}

/// The frugal controller solves another problem than its peers, so only the times are compared.
fn print_frugal(peers: &Value) -> Result<()> {
    let mut table = Table::new(["frugal controller", "ours, µs", "peer", "its µs"]);
    let mut row = |label: String, ours: f64, peer: &str, theirs: &Value| {
        let micros = |seconds: f64| format!("{:.2}", 1e6 * seconds);
        table.push([
            label,
            micros(ours),
            peer.into(),
            theirs.as_f64().map(micros).unwrap_or_default(),
        ]);
    };
    for (at, (n, m, _, rounds)) in GPC_SIZES.into_iter().enumerate() {
        let ours = frugal::mean_round(&random(n, m)?, rounds)?;
        row(
            format!("mean round ({n}, {m})"),
            ours,
            "GPC under lax.scan",
            &peers["gpc"][at]["alone"],
        );
        row(String::new(), ours, "GPC under vmap", &peers["gpc"][at]["batched"]);
    }
    let (n, m) = LQR_SIZES[0];
    let ours = frugal::slowest_round(&random(n, m)?)?;
    row(format!("slowest round ({n}, {m})"), ours, "dlqr", &peers["lqr"][0]["seconds"]);
    println!("{}", table.text());
    Ok(())
}

pub(super) fn compare(folder: &Path) -> Result<()> {
    let gpc = GPC_SIZES.into_iter().map(gpc_case).collect::<Result<Vec<_>>>()?;
    let lqr = LQR_SIZES.into_iter().map(lqr_case).collect::<Result<Vec<_>>>()?;
    let requests =
        |cases: &[Case]| cases.iter().map(|case| case.request.clone()).collect::<Value>();
    let request = folder.join("request.json");
    std::fs::write(&request, json!({ "gpc": requests(&gpc), "lqr": requests(&lqr) }).to_string())?;
    let sources = crate::root().join("xtask").join("bench");
    let mut command = Environment::prepare("bench", &sources.join("requirements.txt"))?.command();
    // These would pin OpenBLAS to an older, slower kernel.
    command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    command.arg(sources.join("peers.py")).arg(request);
    let peers: Value = serde_json::from_slice(&python::output(&mut command)?)?;

    println!("Peers: {}\n", peers["versions"].as_str().unwrap_or_default());
    print_ratios(["GPC round (n, m, H)", "ours, µs", "faster JAX, µs"], 1e-6, &gpc, &peers["gpc"])?;
    print_ratios(["stabilize, n", "ours, ms", "dlqr, ms"], 1e-3, &lqr, &peers["lqr"])?;
    print_frugal(&peers)
}
