//! Each lemma as an inequality on the evidence.

use lds_core::linalg::{singular_values, spectral_norm};
use lds_core::{Mat, MatRef, Real, System, Wide};
use lds_dense::dense::{cholesky, solve, trace};
use lds_dense::vector::wide_norm;

use super::evidence::Evidence;
use crate::{Claim, required};
use regret_sim::SimResult;

fn total(values: &[Wide]) -> Wide {
    values.iter().fold(0.0.into(), |sum: Wide, value| sum + value)
}

impl Evidence {
    pub(super) fn claims(&self) -> SimResult<Vec<Claim>> {
        Ok(Claim::tightest([self.identification()?, self.recovery()?, self.afterwards()?].concat()))
    }

    /// Appendix A.
    fn identification(&self) -> SimResult<Vec<Claim>> {
        let (dims, k, rounds) =
            (self.prior.dims(), self.prior.index(), self.constants.identification_rounds);
        let (n, m) = (dims.states() as f64, dims.inputs() as f64);
        let (lambda, epsilon, epsilon0) = (
            Wide::from(self.constants.growth),
            &self.constants.accuracy,
            &self.constants.probe_accuracy,
        );
        let mut claims = Vec::new();
        for t in 2..=rounds {
            let bound =
                lambda.powi(t as i64 - 1) * epsilon0.powi(-(((t - 2) / (k + 1)) as i64) - 1);
            claims.push(Claim::at_most(
                "state-growth",
                "‖x_t‖ ≤ λ^(t−1) ε₀^(−i) in phase 1",
                self.norms[t - 1].clone(),
                bound,
            ));
        }

        let (a, b, bits) = (self.system.a(), self.system.b(), self.markov[0][(0, 0)].precision());
        let zero = Wide::from(0.0).with_precision(bits);
        let mut exact = Mat::from_fn(b.nrows(), b.ncols(), |i, j| zero.clone() + b[(i, j)]);
        for estimate in &self.markov {
            let cells = (0..b.ncols()).flat_map(|j| (0..b.nrows()).map(move |i| (i, j)));
            let errors: Vec<Wide> = cells.map(|at| estimate[at].clone() - &exact[at]).collect();
            let bound = lambda.powi(2 * k as i64) * epsilon0 * (3.0 * m * m * k as f64);
            claims.push(Claim::at_most(
                "markov-error",
                "‖M̂_j − AʲB‖_F ≤ 3 d_u² k λ^(2k) ε₀",
                wide_norm(&errors),
                bound,
            ));
            let entry = |i, j| {
                (0..a.ncols()).fold(zero.clone(), |sum, l| sum + exact[(l, j)].clone() * a[(i, l)])
            };
            exact = Mat::from_fn(b.nrows(), b.ncols(), entry);
        }

        let [error_a, error_b] = self.estimate.errors(&self.system)?;
        claims.push(Claim::at_most("error-of-a", "‖Â − A‖ ≤ ε", error_a, epsilon.clone()));
        claims.push(Claim::at_most("error-of-b", "‖B̂ − B‖ ≤ ε", error_b, epsilon.clone()));
        let base = lambda.powi(10 * k as i64)
            * epsilon.powi(-2)
            * self.prior.kappa()
            * (1e5 * n * n * (k as f64 * m).powi(5));
        let statement = "cost ≤ G (10⁵ λ^(10k) ε⁻² κ d_x² k⁵ d_u⁵)^d_u";
        claims.push(Claim::at_most(
            "phase-1-cost",
            statement,
            total(&self.costs[..rounds - 1]),
            base.powi(m as i64) * self.lipschitz,
        ));
        Ok(claims)
    }

    /// (κ, γ) of the gain on a system, for the witness H.
    fn stability(&self, system: &System, basis: MatRef<'_, f64>) -> SimResult<(f64, f64)> {
        let (values, moved) =
            (singular_values(basis)?, system.closed_loop(self.gain.gain())? * basis);
        let contraction = required(solve(basis, moved.as_ref()), "an invertible H")?;
        Ok((
            spectral_norm(self.gain.gain())?.max(values[0] / values[values.len() - 1]),
            1.0 - spectral_norm(contraction.as_ref())?,
        ))
    }

    /// Section 2.3 and appendix B.
    fn recovery(&self) -> SimResult<Vec<Claim>> {
        let (constants, certificate, n) =
            (&self.constants, self.gain.certificate(), self.prior.dims().states());
        let (kappa, gamma, least) =
            (certificate.kappa(), certificate.gamma(), trace(self.covariance.as_ref()));
        // Any H with HHᵀ = Σ_xx is as good a witness as the square root.
        let root = required(cholesky(self.covariance.submatrix(0, 0, n, n)), "a definite Σ_xx")?;
        let extracted = self.stability(self.gain.model(), root.transpose())?;
        let recovered = self.stability(&self.system, certificate.basis())?;
        let perturbed = self.stability(&self.neighbour, certificate.basis())?;
        Ok(vec![
            Claim::at_least(
                "perturbed-stability",
                "γ falls by at most 2εκ² on a system within ε",
                perturbed.1,
                gamma - 2.0 * self.distance * kappa * kappa,
            ),
            Claim::at_most(
                "gain-exists",
                "least Tr Σ ≤ C d_x = κ′²",
                least,
                constants.existing_kappa.powi(2),
            ),
            Claim::at_most("sdp-feasible", "least Tr Σ ≤ ν", least, constants.trace_bound.clone()),
            Claim::at_most(
                "sdp-trace",
                "least Tr Σ ≤ 2κ⁴d_x/γ",
                least,
                2.0 * kappa.powi(4) * n as f64 / gamma,
            ),
            Claim::at_most(
                "sdp-gain-kappa",
                "the SDP's gain has κ ≤ √Tr Σ",
                extracted.0,
                least.sqrt(),
            ),
            Claim::at_least(
                "sdp-gain-gamma",
                "the SDP's gain has γ ≥ 1/(2 Tr Σ)",
                extracted.1,
                0.5 / least,
            ),
            Claim::at_most(
                "recovered-kappa",
                "K̂ has κ ≤ κ̃ on the true system",
                recovered.0,
                constants.recovered_kappa.clone(),
            ),
            Claim::at_least(
                "recovered-gamma",
                "K̂ has γ ≥ γ̃ on the true system",
                recovered.1,
                constants.recovered_gamma.clone(),
            ),
        ])
    }

    /// The decay lemma, and appendix C.
    fn afterwards(&self) -> SimResult<Vec<Claim>> {
        let (kappa, gamma) = (self.gain.certificate().kappa(), self.gain.certificate().gamma());
        let (start, k) = (self.constants.identification_rounds - 1, self.prior.index() as i64);
        let cost_bound =
            self.norms[start].powi(3) * (16.0 * self.lipschitz * kappa.powi(4) / gamma.powi(3));
        let gain_bound = spectral_norm(self.gain.gain())?.max(1.0);
        let controllable = Wide::from(self.prior.norm_bound()).powi(2 * k)
            * self.prior.kappa()
            * (2.0 * gain_bound * k as f64).powi(2);
        Ok(vec![
            Claim::at_most(
                "decay",
                "‖x‖ ≤ 2κ/γ after T₂ rounds",
                self.norms[self.norms.len() - 1].clone(),
                2.0 * kappa / gamma,
            ),
            Claim::at_most(
                "decay-cost",
                "cost ≤ 16 G κ⁴ ‖x‖³/γ³",
                total(&self.costs[start..]),
                cost_bound,
            ),
            Claim::at_most(
                "feedback-controllability",
                "(A + BK, B) has κ ≤ 4‖K‖² k² β^(2k) κ",
                self.closed_loop.kappa(),
                controllable,
            ),
        ])
    }
}

#[cfg(test)]
mod tests {
    use lds_core::{CertifiedGain, Estimate, Prior, mat};

    use super::*;
    use crate::claim::failures;
    use regret_sim::NoiseKind;
    use regret_sim::PlantSpec;

    fn skewed(by: f64) -> Mat<f64> {
        mat![[by, 0., 0.], [0., 1., 0.], [0., 0., 1.]]
    }

    fn estimate(evidence: &Evidence, a: f64, b: f64) -> Estimate {
        Estimate::new(
            (evidence.system.a() * a).as_ref(),
            (evidence.system.b() * b).as_ref(),
            0.0.into(),
        )
        .unwrap()
    }

    /// A system on which the gain does nothing.
    fn deaf(evidence: &Evidence) -> System {
        System::new(evidence.system.a() * 2.0, Mat::zeros(2, 1)).unwrap()
    }

    #[test]
    fn every_lemma_holds_and_every_check_can_fail() {
        let sound =
            Evidence::gather(&PlantSpec::load("double-integrator").unwrap(), NoiseKind::Push)
                .unwrap();
        assert!(failures(sound.claims().unwrap()).is_empty());
        type Breakage = fn(&mut Evidence);
        let breakages: [(&str, Breakage); 16] = [
            ("state-growth", |e| e.norms[1] = e.norms[1].clone() * 100.0),
            ("markov-error", |e| e.markov[1][(0, 0)] = e.markov[1][(0, 0)].clone() + 1e-20),
            ("error-of-a", |e| e.estimate = estimate(e, 1.0 + 1e-15, 1.0)),
            ("error-of-b", |e| e.estimate = estimate(e, 1.0, 1.0 + 1e-15)),
            ("phase-1-cost", |e| e.costs[0] = e.costs[0].powi(2)),
            ("perturbed-stability", |e| e.neighbour = deaf(e)),
            ("gain-exists", |e| e.covariance *= 1e9),
            ("sdp-feasible", |e| e.covariance *= 1e40),
            ("sdp-trace", |e| e.covariance *= 1e4),
            ("sdp-gain-kappa", |e| e.covariance = skewed(1e-6)),
            ("sdp-gain-gamma", |e| e.covariance = skewed(1e-6)),
            ("recovered-kappa", |e| {
                let feeble = System::new(e.system.a().to_owned(), e.system.b() * 1e-30).unwrap();
                e.gain = CertifiedGain::new(&feeble, (e.gain.gain() * 1e30).as_ref()).unwrap();
            }),
            ("recovered-gamma", |e| e.system = deaf(e)),
            ("decay", |e| e.norms.truncate(20)),
            ("decay-cost", |e| e.costs[10] = e.costs[10].powi(2)),
            ("feedback-controllability", |e| {
                e.closed_loop = Prior::new(e.prior.dims(), 2, 1e9, 1.0).unwrap()
            }),
        ];
        let names: Vec<_> = sound.claims().unwrap().iter().map(|claim| claim.name).collect();
        assert_eq!(names, breakages.map(|(name, _)| name));
        for (name, breakage) in breakages {
            let mut broken = sound.clone();
            breakage(&mut broken);
            assert!(failures(broken.claims().unwrap()).contains(&name), "{name} did not fail");
        }
    }
}
