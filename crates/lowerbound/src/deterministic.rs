//! The last appendix: x⁺ = QᵀVx + u, with the rows of V and Q chosen while the controller plays.
//!
//! V_{t+1} is the direction of the part of u_t outside V₁ … V_t, and Q_t = d_t V_{t+1}. So A takes
//! each V_t to d_t V_{t+1}, and the leading coordinate obeys c_{t+1}^{t+1} = d_t c_t^t + a_{t+1}^t.
//! By that choice of direction a ≥ 0, so c stays positive, and with sign(0) = 1 every d_t is 2.

use lds_core::{Controller, Dims, Error, Mat, Plant, Real, Result, Wide};
use lds_dense::check;
use lds_dense::vector::{add_scaled, precision};

use crate::Outcome;
use crate::basis::{Basis, Split};

const MAX_DIMENSION: usize = 512;

struct Adversary<S> {
    dims: Dims,
    basis: Basis<S>,
    /// c^t. Kept apart from x_t, so that the rounding of a huge state cannot wipe out the last.
    coordinates: Vec<S>,
    leading: Vec<Wide>,
    state: Vec<S>,
    bits: usize,
}

impl<S: Real> Plant<S> for Adversary<S> {
    fn dims(&self) -> Dims {
        self.dims
    }

    fn state(&self) -> &[S] {
        &self.state
    }

    fn step(&mut self, control: &[S]) -> Result<()> {
        let dim = self.dims.states();
        self.leading.extend(self.coordinates.last().map(Real::to_wide));
        if self.coordinates.len() == dim {
            return Ok(()); // The last round: x_{d+1} is never used.
        }
        self.bits = self.bits.max(precision(control));
        let Split { inside: mut next, outside } = self.basis.split(control, self.bits);
        let fresh = || Some((S::from(0.0), self.basis.fresh(dim, self.bits)?));
        let (length, direction) = outside.or_else(fresh).ok_or_else(|| Error::Stalled {
            solver: "the adversary",
            reason: format!("no direction is orthogonal to its first {}", next.len()),
        })?;
        next.push(length);
        add_scaled(&mut next[1..], &S::from(2.0), &self.coordinates);
        self.basis.vectors.push(direction);
        self.state.fill(S::from(0.0));
        next.iter()
            .zip(&self.basis.vectors)
            .for_each(|(c, vector)| add_scaled(&mut self.state, c, vector));
        self.coordinates = next;
        Ok(())
    }
}

/// Forces ‖x_d‖ ≥ 2^{d−1} on any controller, with ‖A‖ = 2 and d = `dim` ≤ 512 states and inputs.
///
/// The returned A reproduces every transition. For a controller that is deterministic, or whose
/// seed is fixed, it is therefore an ordinary system on which that controller does this badly.
pub fn deterministic<S: Real>(
    dim: usize,
    controller: &mut dyn Controller<S>,
) -> Result<Outcome<S>> {
    check::count("the dimension of the deterministic construction", dim, MAX_DIMENSION)?;
    let first: Vec<S> = (0..dim).map(|i| S::from(f64::from(i == 0))).collect();
    let mut adversary = Adversary {
        dims: Dims::new(dim, dim)?,
        basis: Basis { vectors: vec![first.clone()] },
        coordinates: vec![S::from(1.0)],
        leading: Vec::new(),
        state: first,
        bits: 53,
    };
    let mut outcome =
        Outcome::play(&mut adversary, controller, dim, Wide::from(1.0).shifted(dim as i64 - 1))?;

    // A = QᵀV, with Q_d = 2V₁.
    let vectors = &adversary.basis.vectors;
    outcome.a = Mat::from_fn(dim, dim, |_, _| S::from(0.0));
    for (from, to) in vectors.iter().zip(vectors.iter().cycle().skip(1)) {
        for (column, entry) in from.iter().enumerate().filter(|(_, entry)| **entry != S::from(0.0))
        {
            add_scaled(outcome.a.col_as_slice_mut(column), &entry.shifted(1), to);
        }
    }
    outcome.unexplored = adversary.leading;
    Ok(outcome)
}
