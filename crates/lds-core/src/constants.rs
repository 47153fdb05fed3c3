//! Assumption 1, and the constants that Algorithms 1, 2 and 3 derive from it.

use crate::gramian::Gramians;
use crate::limits::MAX_WIDE_DIMENSION;
use crate::linalg::spectral_norm;
use crate::{Controllability, Dims, Real, Result, System, Wide};
use lds_dense::check;

/// All that Algorithm 1 is told: the system is (k, κ) strongly controllable, and ‖A‖, ‖B‖ ≤ β.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    dims: Dims,
    index: usize,
    kappa: f64,
    norm_bound: f64,
}

impl Prior {
    /// Takes the `index` k from 1 to n, κ ≥ 1, and the `norm_bound` β ≥ 1.
    pub fn new(dims: Dims, index: usize, kappa: f64, norm_bound: f64) -> Result<Self> {
        let size = dims.states().max(dims.inputs());
        check::count("the number of states or inputs for phase 1", size, MAX_WIDE_DIMENSION)?;
        check::count("the controllability index k", index, dims.states())?;
        check::range("k", index as f64, index * dims.inputs() >= dims.states(), "at least n/m")?;
        check::range("κ", kappa, (1.0..=1e300).contains(&kappa), "from 1 to 1e300")?;
        check::range("β", norm_bound, (1.0..=1e300).contains(&norm_bound), "from 1 to 1e300")?;
        Ok(Self { dims, index, kappa, norm_bound })
    }

    /// The least κ and β of a known system, for the given k.
    pub fn measure_at(system: &System, index: usize) -> Result<Self> {
        Self::measure_with(&mut Gramians::new(system), index)
    }

    fn measure_with(gramians: &mut Gramians<'_>, index: usize) -> Result<Self> {
        let system = gramians.system();
        let verdict = Controllability::measure_with(gramians, index)?;
        let kappa = verdict.require(system.dims().states())?;
        let norm_bound = spectral_norm(system.a())?.max(spectral_norm(system.b())?).max(1.0);
        Self::new(system.dims(), index, kappa, norm_bound)
    }

    /// The same, for the k that makes Algorithm 2's largest probe least.
    ///
    /// The least k is often a poor choice, because its κ can be enormous.
    pub fn measure(system: &System) -> Result<Self> {
        let (n, m) = (system.dims().states(), system.dims().inputs());
        let probe = |prior: &Self| Constants::new(prior).largest_probe;
        let least = n.div_ceil(m);
        let mut gramians = Gramians::new(system);
        let mut measure_at = |index| Self::measure_with(&mut gramians, index);
        let mut best = measure_at(least).or_else(|_| measure_at(n))?;
        // Branch and bound. κ falls as k grows, and the probe grows with both. So over a range of
        // k, the probe is at least that of its first k with the κ just past its end.
        let mut ranges = vec![(least + 1..n + 1, if best.index == n { best.kappa } else { 1.0 })];
        while let Some((range, floor)) = ranges.pop() {
            let could_win =
                |&index: &usize| probe(&Self { index, kappa: floor, ..best }) < probe(&best);
            let open = range.clone().take_while(could_win).count();
            if open == 0 {
                continue;
            }
            let middle = range.start + open / 2;
            ranges.push((middle + 1..range.start + open, floor));
            if let Ok(prior) = measure_at(middle) {
                ranges.push((range.start..middle, prior.kappa));
                if probe(&prior) < probe(&best) {
                    best = prior;
                }
            }
        }
        Ok(best)
    }

    /// (n, m).
    pub fn dims(&self) -> Dims {
        self.dims
    }

    /// k.
    pub fn index(&self) -> usize {
        self.index
    }

    /// κ.
    pub fn kappa(&self) -> f64 {
        self.kappa
    }

    /// β.
    pub fn norm_bound(&self) -> f64 {
        self.norm_bound
    }
}

/// The paper's constants. Most of them leave the range of `f64` on ordinary plants.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Constants {
    /// κ′ = √(C d_x), with C = 3κ²k²β^{6k}: some gain is (κ′, γ′) strongly stable.
    pub existing_kappa: Wide,
    /// γ′ = 1/(2κ′²).
    pub existing_gamma: Wide,
    /// ε = γ′²/(10⁵ d_x² κ′⁸), unless the caller chose another.
    pub accuracy: Wide,
    /// λ = 8β.
    pub growth: f64,
    /// ε₀ = ε/(10² d_u² k² λ^{3k} d_x √κ).
    pub probe_accuracy: Wide,
    /// ξ of the last input: λ^{(d_u−1)(k+1)} ε₀^{−d_u}.
    pub largest_probe: Wide,
    /// T₁ = d_u(k + 1) + 1.
    pub identification_rounds: usize,
    /// ν = 2κ′⁴d_x/(γ′ − 2εκ′²), with the paper's own ε.
    pub trace_bound: Wide,
    /// κ̃ = 2κ′²√d_x/√γ′: the recovered gain is (κ̃, γ̃) strongly stable, in the worst case.
    pub recovered_kappa: Wide,
    /// γ̃ = γ′/(16 d_x κ′⁴).
    pub recovered_gamma: Wide,
    /// κ* = 4κ̃²k²β^{2k}κ: the closed loop is (k, κ*) strongly controllable.
    pub closed_loop_kappa: Wide,
}

impl Constants {
    /// The constants with the paper's ε.
    pub fn new(prior: &Prior) -> Self {
        Self::derive(prior, None)
    }

    /// The constants with another ε, above 0 and below ½. It changes ε₀ and the probes.
    pub fn with_accuracy(prior: &Prior, accuracy: Wide) -> Result<Self> {
        let valid = accuracy > 0.0.into() && accuracy < 0.5.into();
        check::range("the accuracy ε", accuracy.to_f64(), valid, "above 0 and below 1/2")?;
        Ok(Self::derive(prior, Some(accuracy)))
    }

    fn derive(prior: &Prior, chosen_accuracy: Option<Wide>) -> Self {
        let (n, m, k) =
            (prior.dims.states() as f64, prior.dims.inputs() as f64, prior.index as f64);
        let (inputs, index) = (prior.dims.inputs() as i64, prior.index as i64);
        let (kappa, beta) = (Wide::from(prior.kappa), Wide::from(prior.norm_bound));

        // Algorithm 1, lines 2 and 4.
        let reset_cost = kappa.powi(2) * (3.0 * k * k) * beta.powi(6 * index);
        let kappa1 = (reset_cost * n).sqrt();
        let gamma1 = kappa1.powi(-2) * 0.5;
        let paper_accuracy = gamma1.powi(2) / (kappa1.powi(8) * (1e5 * n * n));
        let growth = 8.0 * prior.norm_bound;

        // Algorithm 3, line 2.
        let margin = gamma1.clone() - kappa1.powi(2) * &paper_accuracy * 2.0;
        let trace_bound = kappa1.powi(4) * (2.0 * n) / margin;

        // Algorithm 2, lines 2 and 7.
        let (accuracy, lambda) = (chosen_accuracy.unwrap_or(paper_accuracy), Wide::from(growth));
        let divisor = lambda.powi(3 * index) * (1e2 * m * m * k * k * n) * kappa.sqrt();
        let probe_accuracy = accuracy.clone() / divisor;
        let largest_probe = lambda.powi((inputs - 1) * (index + 1)) * probe_accuracy.powi(-inputs);

        // Algorithm 1, lines 7 and 10.
        let recovered_kappa = kappa1.powi(2) * (2.0 * n.sqrt()) / gamma1.sqrt();
        let recovered_gamma = gamma1.clone() / (kappa1.powi(4) * (16.0 * n));
        let closed_loop_kappa =
            recovered_kappa.powi(2) * (4.0 * k * k) * beta.powi(2 * index) * kappa;
        Self {
            existing_kappa: kappa1,
            existing_gamma: gamma1,
            accuracy,
            growth,
            probe_accuracy,
            largest_probe,
            identification_rounds: prior.dims.inputs() * (prior.index + 1) + 1,
            trace_bound,
            recovered_kappa,
            recovered_gamma,
            closed_loop_kappa,
        }
    }
}
