//! Algorithm 2, AdvSysId: Â = C₁C₀ᵀ(C₀C₀ᵀ)⁻¹ and B̂ = M̂₀, from probes that dwarf all before them.

use std::f64::consts::LOG10_2;

use lds_core::linalg::spectral_norm;
use lds_core::{
    Constants, Controller, Error, Estimate, Mat, Phase, Prior, Real, Result, System, Wide,
};
use lds_dense::exact::Cholesky;
use lds_dense::{check, vector};

/// Spare bits, where the scalar has them: rounding is then below 2⁻⁶⁴ of the unit noise and of ε.
const GUARD_BITS: usize = 64;

/// The paper's identification under adversarial noise.
///
/// **Rule.** In round t = (i − 1)(k + 1) + 1 it plays ξᵢeᵢ with ξᵢ = λ^{t−1}ε₀^{−i}, and otherwise
/// zero. The k + 1 states that follow, divided by ξᵢ, are column i of M̂₀ … M̂_k. The last of them
/// is seen in round T₁ = d_u(k + 1) + 1, from which on the estimate is ready.
///
/// **Needs.** The [`Prior`] to be true, ‖x₁‖ ≤ 1 and ‖w_t‖ ≤ 1.
///
/// **Reference.** Chen and Hazan, Algorithm 2 and appendix A.
#[derive(Clone, Debug)]
pub struct AdvSysId<S: Real = Wide> {
    prior: Prior,
    constants: Constants,
    bits: usize,
    solve_bits: usize,
    round: usize,
    /// ξᵢ of the latest probe.
    probe_scale: S,
    markov: Vec<Mat<S>>,
    estimate: Option<Estimate>,
}

impl<S: Real> AdvSysId<S> {
    /// With the paper's ε. That needs [`Wide`] on all but the smallest problems.
    pub fn new(prior: &Prior) -> Result<Self> {
        Self::with_constants(prior, Constants::new(prior))
    }

    /// With another ε below ½. In `f64` it is refused if the states could overflow, or if rounding
    /// could spoil ε.
    pub fn with_accuracy(prior: &Prior, accuracy: Wide) -> Result<Self> {
        Self::with_constants(prior, Constants::with_accuracy(prior, accuracy)?)
    }

    fn with_constants(prior: &Prior, constants: Constants) -> Result<Self> {
        let (n, m, k) = (prior.dims().states(), prior.dims().inputs(), prior.index());
        let bits_of = |value: &Wide| (value.log10() / LOG10_2).ceil() as usize;
        // The appendix's claim: ‖x_t‖ ≤ λ^{t−1} ε₀^{−i}.
        let largest =
            constants.largest_probe.clone() * Wide::from(constants.growth).powi(k as i64 + 1);
        // cond(C₀)² ≤ κkβ^{2k}, and the solve multiplies rounding by that and by ‖A‖.
        let beta = Wide::from(prior.norm_bound());
        let amplification = beta.powi(2 * k as i64 + 1) * prior.kappa() * (8 * k * (n + m)) as f64;
        let needed = bits_of(&(amplification / &constants.accuracy));

        let solve_bits = needed + GUARD_BITS;
        let bits = solve_bits.max(bits_of(&largest) + GUARD_BITS);
        if S::MAX_PRECISION > 53 {
            check::count("the precision of phase 1 in bits", bits, S::MAX_PRECISION)?;
        } else if needed > S::MAX_PRECISION || !S::from_wide(&largest).is_finite() {
            return Err(Error::Precision { needed, available: S::MAX_PRECISION, largest });
        }
        Ok(Self {
            prior: *prior,
            constants,
            bits: bits.min(S::MAX_PRECISION),
            solve_bits: solve_bits.min(S::MAX_PRECISION),
            round: 0,
            probe_scale: S::from(1.0),
            markov: vec![Mat::from_fn(n, m, |_, _| S::from(0.0)); k + 1],
            estimate: None,
        })
    }

    /// ε, ε₀, λ, T₁ and the rest.
    pub fn constants(&self) -> &Constants {
        &self.constants
    }

    /// The bits of the controls, and so of a simulated plant.
    pub fn precision(&self) -> usize {
        self.bits
    }

    /// M̂₀ … M̂_k, the estimates of AʲB. Columns not yet measured are zero.
    pub fn markov_parameters(&self) -> &[Mat<S>] {
        &self.markov
    }

    /// (Â, B̂), once round T₁ has begun.
    pub fn estimate(&self) -> Option<&Estimate> {
        self.estimate.as_ref()
    }

    /// Lines 14 and 15.
    fn solve(&self) -> Result<Estimate> {
        let (n, m, k) =
            (self.prior.dims().states(), self.prior.dims().inputs(), self.prior.index());
        let rows_from = |first: usize| -> Vec<Vec<S>> {
            let entry = |i: usize, j: usize| self.markov[first + j / m][(i, j % m)].clone();
            (0..n).map(|i| (0..k * m).map(|j| entry(i, j)).collect()).collect()
        };
        let (c0, c1) = (rows_from(0), rows_from(1));
        let gram = Cholesky::new(n, |i, j| vector::dot(&c0[i], &c0[j]), self.solve_bits - 2)
            .map_err(|rank| Error::NotControllable { index: k, rank, states: n })?;
        let mut transposed = Mat::from_fn(n, n, |j, i| vector::dot(&c1[i], &c0[j]));
        (0..n).for_each(|i| gram.solve(transposed.col_as_slice_mut(i)));
        let accuracy = self.constants.accuracy.clone();
        let estimate = Estimate::new(transposed.transpose(), self.markov[0].as_ref(), accuracy)?;
        self.check_prior(&gram, estimate.rounded()?.0)?;
        Ok(estimate)
    }

    /// A true prior gives σ_n(C₀) ≥ 1/(2√κ) and ‖Â‖, ‖B̂‖ ≤ β + ½. With a false one ε means nothing.
    fn check_prior(&self, gram: &Cholesky<S>, model: &System) -> Result<()> {
        let norm = spectral_norm(model.a())?.max(spectral_norm(model.b())?);
        for (name, given, seen, slack) in [
            ("κ", self.prior.kappa(), gram.inverse_norm()?, 4.0),
            ("β", self.prior.norm_bound(), norm.into(), 1.5),
        ] {
            if seen > Wide::from(given) * slack {
                return Err(Error::PriorViolated { name, given, seen });
            }
        }
        Ok(())
    }
}

impl<S: Real> Controller<S> for AdvSysId<S> {
    fn act(&mut self, state: &[S], control: &mut [S]) -> Result<()> {
        let (dims, period) = (self.prior.dims(), self.prior.index() + 1);
        check::length("the state", state, dims.states())?;
        check::length("the control", control, dims.inputs())?;
        if !state.iter().all(Real::is_finite) {
            return Err(Error::Diverged { name: "state", round: self.round + 1 });
        }
        self.round += 1;
        let (t, last) = (self.round, self.constants.identification_rounds);

        if t == 1 {
            let norm = vector::wide_norm(state).to_f64();
            check::range("‖x₁‖", norm, norm <= 1.0 + 1e-9, "at most 1 for Algorithm 2")?;
        } else if t <= last {
            // Line 13: x_t is x_i^j, for t = (i − 1)(k + 1) + j + 2.
            let (input, j) = ((t - 2) / period, (t - 2) % period);
            let scale = self.probe_scale.with_precision(self.solve_bits);
            for (row, entry) in state.iter().enumerate() {
                self.markov[j][(row, input)] = entry.with_precision(self.solve_bits) / &scale;
            }
        }

        // Lines 5 to 10. The zeros carry the precision too, since the plant takes it from them.
        control.fill(S::from(0.0).with_precision(self.bits));
        if t < last && (t - 1).is_multiple_of(period) {
            let input = (t - 1) / period;
            let scale = Wide::from(self.constants.growth).powi(t as i64 - 1)
                * self.constants.probe_accuracy.powi(-(input as i64) - 1);
            self.probe_scale = S::from_wide(&scale).with_precision(self.bits);
            control[input] = self.probe_scale.clone();
        }
        if t == last {
            self.estimate = Some(self.solve()?);
        }
        Ok(())
    }

    fn phase(&self) -> Phase {
        Phase::Identify
    }
}
