//! A plant with its name, weights and first state.

use std::path::Path;

use lds_core::{Mat, Result, System, Weights, solve_riccati};
use lds_dense::check;
use lds_dense::dense::{above, beside, identity};

use crate::error::suggestion;
use crate::{SimError, SimResult, catalogue, files};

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
        }
    }

    /// Takes a catalogue name, a file, or a pair of tables as `A.csv,B.csv`.
    pub fn load(plant: &str) -> SimResult<Self> {
        Self::load_from(Path::new(""), plant)
    }

    /// The same, with paths relative to `folder`.
    pub(crate) fn load_from(folder: &Path, plant: &str) -> SimResult<Self> {
        if let Some(found) = catalogue::find(plant) {
            return Ok(found?);
        }
        let path = folder.join(plant);
        if path.exists() {
            return files::read_plant(&path);
        }
        // A folder's name may hold a comma too.
        let pairs = || {
            plant.match_indices(',').map(|(at, _)| {
                [&plant[..at], &plant[at + 1..]].map(|part| folder.join(part.trim()))
            })
        };
        if let Some([a, b]) = pairs().find(|[a, _]| a.is_file()).or_else(|| pairs().next()) {
            return files::read_table_pair(&a, &b);
        }
        let hint = suggestion(plant, catalogue::NAMES);
        Err(SimError::Usage(format!(
            "\"{plant}\" is neither a file nor in the catalogue (see `regret-sim plants`){hint}"
        )))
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

/// The zero-order hold of ẋ = Ax + Bu over `dt`: the top rows of exp((A B; 0 0) dt).
pub(crate) fn zero_order_hold(continuous: &System, dt: f64) -> Result<System> {
    check::positive("dt", dt)?;
    let (n, p) = (continuous.dims().states(), continuous.dims().total());
    // B is normalised, so that its units do not decide the number of squarings.
    let unit = Some(continuous.b().norm_max() * dt).filter(|size| size.is_normal()).unwrap_or(1.0);
    let top = beside(continuous.a(), (continuous.b() / unit).as_ref()) * dt;
    let size = top.norm_l2();
    check::range("‖A‖·dt", size, size <= 1e12, "at most 1e12")?;
    let squarings = (2.0 * size).log2().ceil().max(0.0);
    let scaled = above(top.as_ref(), Mat::zeros(p - n, p).as_ref()) / squarings.exp2();

    // exp − I is what gets squared, which keeps the slow modes of a stiff plant accurate.
    let series = (2..=16)
        .rev()
        .fold(identity(p), |rest, order| identity(p) + &scaled * rest / f64::from(order));
    let change =
        (0..squarings as usize).fold(scaled * series, |change, _| &change * &change + change * 2.0);
    check::range(
        "‖A‖·dt",
        size,
        change.is_all_finite(),
        "small enough for exp(A·dt) to be finite",
    )?;
    System::new(identity(n) + change.submatrix(0, 0, n, n), change.submatrix(0, n, n, p - n) * unit)
}

#[cfg(test)]
mod tests {
    use lds_core::mat;

    use super::*;

    #[test]
    fn the_hold_matches_closed_forms() {
        let spring = System::new(mat![[0., 1.], [-1., 0.]], mat![[0.], [1.]]).unwrap();
        let (held, (sin, cos)) = (zero_order_hold(&spring, 7.0).unwrap(), 7f64.sin_cos());
        assert!((held.a() - mat![[cos, sin], [-sin, cos]]).norm_max() < 1e-14);
        assert!((held.b() - mat![[1. - cos], [sin]]).norm_max() < 1e-14);
        assert!(
            zero_order_hold(&System::new(mat![[1e3]], mat![[1.]]).unwrap(), 1.0)
                .unwrap_err()
                .to_string()
                .contains("exp")
        );
        let stiff = System::new(mat![[-1e9, 0.], [0., -1.]], mat![[0.], [1e20]]).unwrap();
        assert!((zero_order_hold(&stiff, 1.0).unwrap().a()[(1, 1)] - (-1f64).exp()).abs() < 1e-14);
    }
}
