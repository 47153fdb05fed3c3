//! Identification by signs (Hazan, Kakade and Singh 2020), line 3 of Algorithm 4.
//!
//! N_j is the mean of x_{t+j+1}e_tᵀ. With C₀ = (N₀ … N_{k−1}) and C₁ = (N₁ … N_k):
//! B̃ = N₀, F̃ = C₁C₀⁺ and Ã = F̃ − B̃K.

use lds_core::linalg::spectral_radius;
use lds_core::{CertifiedGain, Dims, Mat, System};
use lds_dense::dense::whitener;
use lds_dense::vector::add_scaled;

/// T₀ = T^⅔ ln(1/δ), with δ = 0.05.
pub(super) fn rounds(horizon: usize) -> usize {
    ((horizon as f64).powf(2.0 / 3.0) * 20f64.ln()).ceil() as usize
}

#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Correlations {
    inputs: usize,
    /// Σ x_{t+j+1}e_tᵀ for j = 0…k, side by side, and Σ e² for each of their columns.
    #[cfg_attr(feature = "serde", serde(with = "lds_dense::stored"))]
    sums: Mat<f64>,
    energies: Vec<f64>,
}

impl Correlations {
    pub(super) fn new(dims: Dims, index: usize) -> Self {
        let columns = (index + 1) * dims.inputs();
        Self {
            inputs: dims.inputs(),
            sums: Mat::zeros(dims.states(), columns),
            energies: vec![0.0; columns],
        }
    }

    pub(super) fn add(&mut self, state: &[f64], past_probes: &[f64]) {
        for (column, probe) in past_probes.iter().enumerate() {
            add_scaled(self.sums.col_as_slice_mut(column), probe, state);
            self.energies[column] += probe * probe;
        }
    }

    /// (Ã, B̃), unless the data are too few.
    ///
    /// The certificate says that ρ(F) ≤ 1 − γ. A fit beyond that is known to be wrong, and its
    /// surrogate could blow up, so F̃ is scaled back to that radius.
    pub(super) fn fit(&self, gain: &CertifiedGain) -> Option<System> {
        let (m, (n, columns)) = (self.inputs, self.sums.shape());
        let means = Mat::from_fn(n, columns, |i, j| self.sums[(i, j)] / self.energies[j]);
        let (earlier, later) = (means.subcols(0, columns - m), means.subcols(m, columns - m));
        let root = whitener((earlier * earlier.transpose()).as_ref()).ok()?;
        let closed = later * earlier.transpose() * &root * root.transpose();
        let input = means.subcols(0, m).to_owned();
        let excess = spectral_radius(closed.as_ref()).ok()? / (1.0 - gain.certificate().gamma());
        System::new(closed / excess.max(1.0) - &input * gain.gain(), input).ok()
    }
}
