//! Semi-ONS's Λ = λI + Σ H_tᵀH_t, exact or factored, and the projection that goes with it.

use lds_core::{Dims, Error, Mat, Result};
use lds_dense::TriangularFactor;
use lds_dense::dense::{identity, row_major, solve};
use lds_dense::kernels::{Simd, set_rows};
use lds_dense::vector::{add_scaled, dot, norm};

use crate::counterfactual::Counterfactual;
use crate::eigen::GramEigen;

const MAX_ROOT_STEPS: usize = 60;

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Metric {
    Exact {
        factor: TriangularFactor,
        jacobian: Vec<f64>,
        eigen: Box<GramEigen>,
        coordinates: Vec<f64>,
    },
    /// Λ ≈ N ⊗ (λI + Σ X_tX_tᵀ), for the windows X_t and the energy N of a unit action.
    ///
    /// Under the LQR gain for Q = R = I the responses to actions at different times are orthogonal,
    /// so this differs from Λ only by the energy still in the state, and in how it is regularised.
    Factored { factor: TriangularFactor, inverse_energy: Vec<f64>, scratch: Vec<f64> },
}

impl Metric {
    pub(super) fn exact(dims: Dims, parameters: usize, regulariser: f64) -> Self {
        Self::Exact {
            factor: TriangularFactor::new(parameters, regulariser.sqrt(), dims.total()),
            jacobian: vec![0.0; dims.total() * parameters],
            eigen: Box::new(GramEigen::new(parameters)),
            coordinates: vec![0.0; parameters],
        }
    }

    pub(super) fn factored(energy: &Mat<f64>, width: usize, regulariser: f64) -> Result<Self> {
        let singular = Error::NotPositive {
            name: "an action's energy",
            kind: "definite",
            least_eigenvalue: 0.0,
        };
        let inverse = solve(energy.as_ref(), identity(energy.nrows()).as_ref()).ok_or(singular)?;
        Ok(Self::Factored {
            factor: TriangularFactor::new(width, regulariser.sqrt(), 1),
            inverse_energy: row_major(inverse.as_ref()),
            scratch: vec![0.0; energy.nrows() * width],
        })
    }

    /// Λ += H_tᵀH_t, then gradient ← Λ⁻¹ gradient.
    #[inline(always)]
    pub(super) fn absorb_and_solve<V: Simd>(
        &mut self,
        simd: V,
        round: &Counterfactual,
        gradient: &mut [f64],
    ) {
        match self {
            Self::Exact { factor, jacobian, .. } => {
                round.write_jacobian(simd, jacobian);
                factor.absorb(simd, jacobian);
                factor.solve(simd, gradient);
            }
            Self::Factored { factor, inverse_energy, scratch } => {
                let width = round.window().len();
                scratch[..width].copy_from_slice(round.window());
                factor.absorb(simd, &mut scratch[..width]);
                scratch.copy_from_slice(gradient);
                let mixes = inverse_energy.chunks_exact(scratch.len() / width);
                for (row, mix) in gradient.chunks_exact_mut(width).zip(mixes) {
                    set_rows(simd, row, scratch, width, mix);
                }
                factor.solve(simd, gradient);
            }
        }
    }

    /// Moves a policy outside the ball to its nearest point: in the norm of Λ if that is exact,
    /// and otherwise in the Euclidean norm.
    #[cold]
    pub(super) fn project(&mut self, policy: &mut [f64], radius: f64) -> Result<()> {
        if let Self::Exact { factor, eigen, coordinates, .. } = self {
            // The nearest point is (Λ + μI)⁻¹Λz. Newton's method on 1/‖·‖ rises to the root μ.
            eigen.decompose(factor.matrix().transpose())?;
            for (coordinate, (value, vector)) in coordinates.iter_mut().zip(eigen.pairs()) {
                *coordinate = value * dot(vector, policy);
            }
            let mut shift = f64::MIN_POSITIVE;
            for _ in 0..MAX_ROOT_STEPS {
                let (mut square, mut slope) = (0.0, 0.0);
                for (coordinate, (value, _)) in coordinates.iter().zip(eigen.pairs()) {
                    let term = (coordinate / (value + shift)).powi(2);
                    square += term;
                    slope += term / (value + shift);
                }
                let excess = square.sqrt() / radius - 1.0;
                if excess < 1e-13 {
                    break;
                }
                shift += excess * square / slope;
            }
            policy.fill(0.0);
            for (coordinate, (value, vector)) in coordinates.iter().zip(eigen.pairs()) {
                add_scaled(policy, &(coordinate / (value + shift)), vector);
            }
        }
        let scale = radius / norm(policy).max(radius);
        policy.iter_mut().for_each(|entry| *entry *= scale);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use lds_dense::dense::column;

    use super::*;

    #[test]
    fn the_projection_meets_its_optimality_conditions() {
        let mut metric = Metric::exact(Dims::new(1, 1).unwrap(), 3, 0.01);
        let Metric::Exact { factor, .. } = &mut metric else { unreachable!() };
        factor.push(&mut [30.0, 1.0, -2.0]);
        factor.push(&mut [0.0, 1.0, 1.0]);
        let gram = factor.matrix().transpose() * factor.matrix();
        let (outside, mut inside) = ([1.0, -4.0, 2.0], [1.0, -4.0, 2.0]);
        metric.project(&mut inside, 0.7).unwrap();
        // On the sphere, with Λ(z − p) a positive multiple of p.
        let pull = &gram * (column(&outside) - column(&inside));
        assert!((norm(&inside) - 0.7).abs() < 1e-12);
        assert!((&pull / pull.norm_l2() - column(&inside) / 0.7).norm_max() < 1e-9);
    }
}
