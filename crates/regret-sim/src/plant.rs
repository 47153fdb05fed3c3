//! A plant with its name, weights and first state.

use lds_core::{System, Weights, solve_riccati};

/// A plant from the catalogue or from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlantSpec {
    /// Its name.
    pub name: String,
    /// Where it comes from.
    pub source: String,
    /// (A, B), in discrete time.
    pub system: System,
    /// Q and R of the quadratic costs.
    pub weights: Weights,
    /// x₁.
    pub initial_state: Vec<f64>,
    /// What its file held that was not used, for the user to see.
    pub notes: Vec<String>,
    pub(crate) origin: Origin,
}

/// What the system was worked out from. That is the same on every processor, and its rounding is not.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    Discrete,
    /// A continuous system, and the step of its hold.
    Held(System, f64),
    Catalogue,
}

impl PlantSpec {
    /// With Q = R = I and x₁ = e₁.
    pub fn new(name: impl Into<String>, system: System) -> Self {
        Self {
            name: name.into(),
            source: String::new(),
            weights: Weights::identity(system.dims()),
            initial_state: (0..system.dims().states()).map(|i| f64::from(i == 0)).collect(),
            system,
            notes: Vec::new(),
            origin: Origin::Discrete,
        }
    }

    /// The weights of the LQR gain: the plant's own, or the identity if those give no gain.
    pub(crate) fn lqr_weights(&self) -> Weights {
        let unit = Weights::identity(self.system.dims());
        if self.weights == unit || solve_riccati(&self.system, &self.weights).is_err() {
            unit
        } else {
            self.weights.clone()
        }
    }
}
