//! A model set in coordinates where its output is the state and the control themselves, with the
//! game that finds a gain for it and the inequality that certifies one.

use lds_core::linalg::spectral_norm;
use lds_core::{CertifiedGain, Contraction, Mat, MatRef, ModelSet};
use lds_dense::dense::{above, beside, cholesky, identity, invert_upper, solve, solve_transposed};
use lds_dense::riccati_doubling;

/// The output is weighted by 1 + this in the Riccati equations, so that the inequality is strict.
const STRICTNESS: f64 = 1e-3;

/// The set in the coordinates (x̃; ũ) = R⁻ᵀ(x; u), where the output is (x̃; ũ) itself. However
/// uneven the data, the problem is well scaled there.
pub(crate) struct Whitened<'a> {
    set: &'a ModelSet,
    pub(crate) a: Mat<f64>,
    pub(crate) b: Mat<f64>,
    pub(crate) spread: Mat<f64>,
}

impl<'a> Whitened<'a> {
    pub(crate) fn new(set: &'a ModelSet) -> Self {
        let (centre, n) = (set.centre(), set.centre().dims().states());
        let states = set.excitation().submatrix(0, 0, n, n);
        let lifted = beside(centre.a(), centre.b()) * set.excitation().transpose();
        let step = solve_transposed(states, lifted.as_ref());
        let (a, b) = step.as_ref().split_at_col(n);
        // The set is widened a little, to cover the rounding of this change of coordinates.
        let spread = solve_transposed(states, set.spread()) * (1.0 + 1e-6);
        Self { set, a: a.to_owned(), b: b.to_owned(), spread }
    }

    /// The blocks of R = (R₁₁ R₁₂; 0 R₂₂).
    fn blocks(&self) -> [MatRef<'a, f64>; 3] {
        let (r11, r12, _, r22) = self.set.excitation().split_at(self.a.nrows(), self.a.nrows());
        [r11, r12, r22]
    }

    /// K from K̃.
    pub(crate) fn plain_gain(&self, whitened: MatRef<'_, f64>) -> Mat<f64> {
        let [r11, r12, r22] = self.blocks();
        let mut transposed = r12 + whitened.transpose() * r22;
        r11.solve_upper_triangular_in_place(transposed.as_mut());
        transposed.transpose().to_owned()
    }

    /// The controller's side of the game against d.
    pub(crate) fn game_gain(&self) -> Option<Mat<f64>> {
        let (unit, threat) = (identity(self.a.nrows()), &self.spread * self.spread.transpose());
        // P ⪰ I and DᵀPD ≺ I, so this cheap test is necessary.
        cholesky((&unit - &threat).as_ref())?;
        let coupling = &self.b * self.b.transpose() - threat * (1.0 + 2.0 * STRICTNESS);
        let p = riccati_doubling(self.a.as_ref(), coupling.as_ref(), unit.as_ref())?;
        let closed = solve((unit + coupling * &p).as_ref(), self.a.as_ref())?;
        Some(-(self.b.transpose() * p * closed))
    }

    /// Solves the bounded-real equation for the loop sped up by 1/`rate`. Then it bounds ‖L‖ over
    /// the set directly, trusting nothing about how P was found. The bound may round up past 1.
    fn contraction(&self, gain: MatRef<'_, f64>, rate: f64) -> Option<Contraction> {
        let [r11, r12, r22] = self.blocks();
        let unit = identity(self.a.nrows());
        let whitened_gain =
            solve_transposed(r22, (gain * r11.transpose() - r12.transpose()).as_ref());
        let closed = &self.a + &self.b * &whitened_gain;
        let output = above(unit.as_ref(), whitened_gain.as_ref());
        let p = riccati_doubling(
            (&closed / rate).as_ref(),
            (-(&self.spread * self.spread.transpose())).as_ref(),
            (output.transpose() * &output * ((1.0 + STRICTNESS) / (rate * rate))).as_ref(),
        )?;

        // With P = UᵀU, every model has ‖UFU⁻¹‖ ≤ ‖(C; N⁻ᵀUF̂)U⁻¹‖, where NᵀN = I − UDDᵀUᵀ.
        let factor = cholesky(p.as_ref())?;
        let (inverse, spread) = (invert_upper(factor.as_ref()), &factor * &self.spread);
        let room = cholesky((unit - &spread * spread.transpose()).as_ref())?;
        let worst = solve_transposed(room.as_ref(), (&factor * closed).as_ref());
        let rate =
            spectral_norm((above(output.as_ref(), worst.as_ref()) * &inverse).as_ref()).ok()?;
        let to_basis = factor * invert_upper(r11).transpose();
        (rate < 1.0 + 1e-6).then(|| Contraction {
            to_basis,
            from_basis: r11.transpose() * inverse,
            rate,
        })
    }

    pub(crate) fn certify(&self, gain: MatRef<'_, f64>) -> Option<CertifiedGain> {
        // At rate 1 the margin can drown in rounding, although a faster rate would be proved.
        let slowest = self.contraction(gain, 1.0)?;
        // Find the best γ of the form 2⁻ʲ. Half of it is asked for, since κ grows without bound
        // as γ nears its limit.
        let at = |exponent: usize| self.contraction(gain, 1.0 - 0.5f64.powi(exponent as i32));
        let exponents: Vec<usize> = (1..=32).collect();
        let failing = exponents.partition_point(|&exponent| at(exponent).is_none());
        let reach =
            |found: &CertifiedGain| found.certificate().condition() / found.certificate().gamma();
        let claims = at(failing + 2).into_iter().chain([slowest]);
        claims
            .filter_map(|claim| {
                CertifiedGain::from_contraction(self.set.centre(), gain, claim).ok()
            })
            .min_by(|a, b| reach(a).total_cmp(&reach(b)))
    }
}
