//! Gains and policies that are worked out once, from a model or from data.

use blackbox_control::Log;
use gpc::Episode;
use pyo3::prelude::*;
use sdp_stab::{Engine, Sdp};

use crate::arrays::{Matrix, Proved, Vector, proved};
use crate::callables::CostChoice;
use crate::errors::Result;
use crate::plants::Plant;
use crate::waiting::wait_for;

#[pyfunction]
pub(crate) fn stabilize(
    py: Python<'_>,
    plant: Plant,
    trace_bound: f64,
) -> Result<(Proved, f64, f64)> {
    wait_for(py, false, move |_| {
        let plant = plant.spec()?;
        let sdp = Sdp::new(&plant.system).with_weights(&plant.weights)?;
        let solution = sdp.with_trace_bound(trace_bound)?.solve(Engine::Riccati)?;
        Ok((proved(&solution.gain), solution.trace, solution.objective))
    })
}

#[pyfunction]
pub(crate) fn certify(
    py: Python<'_>,
    states: Matrix,
    controls: Matrix,
    noise_bound: f64,
) -> Result<Proved> {
    wait_for(py, false, move |_| {
        let log = Log::of_trajectory(states.0.as_ref(), controls.0.as_ref())?;
        Ok(proved(&blackbox_control::certify(&log, noise_bound)?))
    })
}

#[pyfunction]
pub(crate) fn best_policy(
    py: Python<'_>,
    plant: Plant,
    noise: Vector,
    cost: CostChoice,
    memory: usize,
) -> Result<(Matrix, Matrix, f64, f64)> {
    wait_for(py, cost.is_own(), move |_| {
        let plant = plant.spec()?;
        let episode = Episode::new(1, plant.initial_state.clone(), noise.0)?;
        let best = cost.with(&plant.weights, |cost| {
            Ok(gpc::best_policy(&plant.system, &plant.weights, &episode, cost, memory)?)
        })?;
        Ok((best.policy.gain().into(), best.policy.blocks().into(), best.cost, best.gap))
    })
}
