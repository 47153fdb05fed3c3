//! Conic programs stated as affine functions, and handed to Clarabel.

use std::f64::consts::SQRT_2;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use lds_core::{Error, Mat, MatRef, Result};

pub(super) type Cone = SupportedConeT<f64>;

/// The number of entries in a packed symmetric matrix.
pub(super) fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Clarabel's packing: the upper triangle by columns, off-diagonal entries times √2.
pub(super) fn pack(matrix: MatRef<'_, f64>) -> Vec<f64> {
    let entry = move |i, j| if i == j { matrix[(i, j)] } else { SQRT_2 * matrix[(i, j)] };
    (0..matrix.ncols()).flat_map(|j| (0..=j).map(move |i| entry(i, j))).collect()
}

pub(super) fn unpack(packed: &[f64], size: usize) -> Mat<f64> {
    let entry = |i: usize, j: usize| packed[packed_len(i.max(j)) + i.min(j)];
    Mat::from_fn(size, size, |i, j| if i == j { entry(i, j) } else { entry(i, j) / SQRT_2 })
}

pub(super) fn failure(reason: String) -> Error {
    Error::Stalled { solver: "Clarabel", reason }
}

pub(super) struct Minimum {
    pub(super) point: Vec<f64>,
    /// The dual objective: a lower bound, up to the solver's tolerance.
    pub(super) bound: f64,
}

/// Minimises costᵀv subject to `slack(v)` ∈ `cones`, for an affine `slack`.
pub(super) fn minimise(
    cost: &[f64],
    cones: &[Cone],
    slack: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<Minimum> {
    let mut point = vec![0.0; cost.len()];
    let offset = slack(&point);
    let (mut starts, mut rows, mut values) = (vec![0], Vec::new(), Vec::new());
    for variable in 0..cost.len() {
        point[variable] = 1.0;
        for (row, (moved, base)) in slack(&point).into_iter().zip(&offset).enumerate() {
            if moved != *base {
                rows.push(row);
                values.push(base - moved);
            }
        }
        starts.push(rows.len());
        point[variable] = 0.0;
    }
    if !values.iter().chain(&offset).chain(cost).all(|value| value.is_finite()) {
        return Err(failure("the scaled problem overflows".into()));
    }
    let constraints = CscMatrix::new(offset.len(), cost.len(), starts, rows, values);
    let settings = DefaultSettings {
        verbose: false,
        max_iter: 100,
        tol_gap_abs: 1e-10,
        tol_gap_rel: 1e-10,
        tol_feas: 1e-10,
        chordal_decomposition_enable: false,
        ..DefaultSettings::default()
    };
    let quadratic = CscMatrix::zeros((cost.len(), cost.len()));
    let mut solver = DefaultSolver::new(&quadratic, cost, &constraints, &offset, cones, settings)
        .map_err(|error| failure(error.to_string()))?;
    // Clarabel panics when a factorisation fails.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| solver.solve()))
        .map_err(|_| failure("a factorisation broke down".into()))?;
    match solver.solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => {
            Ok(Minimum { point: solver.solution.x, bound: solver.solution.obj_val_dual })
        }
        SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
            Err(failure("it finds no feasible point, as when a plant is not stabilisable".into()))
        }
        status => Err(failure(format!("it stopped with the status {status:?}"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_is_clarabels_at_a_size_where_the_order_matters() {
        // The least t with tI − M ⪰ 0 is the largest eigenvalue of the path graph: 2 cos(π/6).
        let slack = |t: &[f64]| {
            pack(
                Mat::from_fn(
                    5,
                    5,
                    |i, j| if i == j { t[0] } else { -f64::from(i.abs_diff(j) == 1) },
                )
                .as_ref(),
            )
        };
        let found = minimise(&[1.0], &[Cone::PSDTriangleConeT(5)], slack).unwrap();
        assert!((found.point[0] - 3f64.sqrt()).abs() < 1e-8);
    }
}
