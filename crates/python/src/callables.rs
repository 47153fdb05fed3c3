//! The user's cost, noise and controller. `_callables.py` has wrapped each, and checks its answers.

use std::sync::{Arc, Mutex, PoisonError};

use lds_core::noise::Situation;
use lds_core::{Controller, Cost, Disturbance, Error, Real, Weights};
use pyo3::prelude::*;
use regret_sim::CostKind;

use crate::arrays::Vector;
use crate::errors::Result;

fn copied(values: &[f64]) -> Vector {
    Vector(values.to_vec())
}

fn fill(out: &mut [f64], answer: Vector) {
    out.iter_mut().zip(answer.0).for_each(|(entry, value)| *entry = value);
}

#[derive(FromPyObject)]
pub(crate) enum CostChoice {
    Named(String),
    Own(Py<PyAny>),
}

impl CostChoice {
    pub(crate) fn is_own(&self) -> bool {
        matches!(self, Self::Own(_))
    }

    /// Does a job with this cost. An exception inside the cost takes the place of the result.
    pub(crate) fn with<T>(
        self,
        weights: &Weights,
        job: impl FnOnce(&mut dyn Cost) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Named(name) => job(name.parse::<CostKind>()?.build(weights).as_mut()),
            Self::Own(object) => {
                let mut cost = OwnCost::new(object)?;
                let raised = cost.raised.clone();
                raised.or(job(&mut cost))
            }
        }
    }
}

/// The first exception of a cost. A [`Cost`] cannot fail, so it gives NaN from then on, which ends
/// whatever uses it.
#[derive(Clone, Default)]
pub(crate) struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    pub(crate) fn or<T>(&self, result: Result<T>) -> Result<T> {
        let raised = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        raised.map_or(result, |error| Err(error.into()))
    }

    fn call<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        let mut raised = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let answer = raised.is_none().then(|| Python::attach(call))?;
        answer.map_err(|error| *raised = Some(error)).ok()
    }
}

pub(crate) struct OwnCost {
    object: Py<PyAny>,
    modulus: f64,
    pub(crate) raised: Raised,
}

impl OwnCost {
    pub(crate) fn new(object: Py<PyAny>) -> PyResult<Self> {
        let modulus = Python::attach(|py| object.getattr(py, "strong_convexity")?.extract(py))?;
        Ok(Self { object, modulus, raised: Raised::default() })
    }
}

impl Cost for OwnCost {
    fn set_round(&mut self, round: usize) {
        self.raised.call(|py| self.object.call_method1(py, "set_round", (round,)).map(drop));
    }

    fn value(&self, state: &[f64], control: &[f64]) -> f64 {
        let point = (copied(state), copied(control));
        self.raised
            .call(|py| self.object.call_method1(py, "value", point)?.extract(py))
            .unwrap_or(f64::NAN)
    }

    fn gradient(
        &self,
        state: &[f64],
        control: &[f64],
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        let point = (copied(state), copied(control));
        by_state.fill(f64::NAN);
        by_control.fill(f64::NAN);
        if let Some((x, u)) =
            self.raised.call(|py| self.object.call_method1(py, "gradient", point)?.extract(py))
        {
            fill(by_state, x);
            fill(by_control, u);
        }
    }

    fn strong_convexity(&self) -> f64 {
        self.modulus
    }
}

/// (t, x, u) → w, or x → u.
pub(crate) struct Function(pub(crate) Py<PyAny>);

impl Disturbance for Function {
    fn next(&mut self, now: &Situation<'_>, noise: &mut [f64]) -> lds_core::Result<()> {
        let arguments = (now.round, copied(now.state), copied(now.control));
        let answer: PyResult<Vector> =
            Python::attach(|py| self.0.call1(py, arguments)?.extract(py));
        fill(noise, answer.map_err(Error::external)?);
        Ok(())
    }
}

impl<S: Real> Controller<S> for Function {
    fn act(&mut self, state: &[S], control: &mut [S]) -> lds_core::Result<()> {
        let state = Vector(state.iter().map(Real::to_f64).collect());
        if !state.0.iter().all(|entry| entry.is_finite()) {
            return Err(Error::external(
                "the state has grown past float64, and cannot be shown to the controller",
            ));
        }
        let answer: PyResult<Vector> = Python::attach(|py| self.0.call1(py, (state,))?.extract(py));
        let answer = answer.map_err(Error::external)?;
        control.iter_mut().zip(answer.0).for_each(|(entry, value)| *entry = value.into());
        Ok(())
    }
}
