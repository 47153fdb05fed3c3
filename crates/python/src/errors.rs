//! Rust's errors as Python's.

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use regret_sim::SimError;

pyo3::import_exception!(blackbox_control._errors, NoResultError);

pub(crate) type Result<T> = std::result::Result<T, Failure>;

pub(crate) struct Failure(PyErr);

impl Failure {
    pub(crate) fn bad_input(cause: impl ToString) -> Self {
        Self(PyValueError::new_err(cause.to_string()))
    }

    pub(crate) fn no_result(cause: impl ToString) -> Self {
        Self(NoResultError::new_err(cause.to_string()))
    }
}

impl From<SimError> for Failure {
    fn from(error: SimError) -> Self {
        match error {
            // An exception of the user's own comes out as itself.
            SimError::Library(lds_core::Error::External(inner)) => {
                inner.downcast().map_or_else(Self::no_result, |raised| Self(*raised))
            }
            error @ SimError::Output { .. } => Self(PyOSError::new_err(error.to_string())),
            error if error.exit_code() == 2 => Self::bad_input(error),
            error => Self::no_result(error),
        }
    }
}

impl From<lds_core::Error> for Failure {
    fn from(error: lds_core::Error) -> Self {
        SimError::from(error).into()
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
