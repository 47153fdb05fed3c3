//! Everything that the lemmas speak of, taken from one run.

use blackbox_control::BlackBoxControl;
use lds_core::{
    CertifiedGain, Constants, Estimate, LinearPlant, Mat, Prior, Real, System, Wide, seeded,
    simulate_with,
};
use lds_dense::dense::{column, symmetric_eigen};
use sdp_stab::{Engine, Sdp};

use crate::required;
use regret_sim::{CONTROLLER_STREAM, CostKind, NoiseKind};
use regret_sim::{PlantSpec, SimResult};

#[derive(Clone)]
pub(super) struct Evidence {
    pub(super) system: System,
    pub(super) prior: Prior,
    pub(super) constants: Constants,
    /// G.
    pub(super) lipschitz: f64,
    /// ‖x_t‖ and c_t of every round, to the end of T₂.
    pub(super) norms: Vec<Wide>,
    pub(super) costs: Vec<Wide>,
    pub(super) markov: Vec<Mat<Wide>>,
    pub(super) estimate: Estimate,
    /// Σ of Algorithm 3.
    pub(super) covariance: Mat<f64>,
    pub(super) gain: CertifiedGain,
    /// The system within `distance` that is worst for the certificate, to first order.
    pub(super) neighbour: System,
    pub(super) distance: f64,
    /// The controllability of (A + BK, B).
    pub(super) closed_loop: Prior,
}

impl Evidence {
    pub(super) fn gather(plant: &PlantSpec, noise: NoiseKind) -> SimResult<Self> {
        let (system, prior) = (&plant.system, Prior::measure(&plant.system)?);
        let play = |horizon: usize| {
            let controller =
                BlackBoxControl::<Wide>::new(&prior, horizon, seeded(0, CONTROLLER_STREAM))?;
            let (mut controller, mut norms, mut costs) =
                (controller.with_learner(None)?, Vec::new(), Vec::new());
            let mut simulated = LinearPlant::new(
                system,
                crate::settings(|run| {
                    run.noise = noise;
                })
                .disturbance()?,
            );
            simulate_with(
                &mut simulated,
                &mut controller,
                CostKind::Quadratic.build(&plant.weights).as_mut(),
                horizon,
                |round| {
                    norms.push(round.state_norm());
                    costs.push(round.cost.clone());
                    Ok(())
                },
            )?;
            SimResult::Ok((controller, norms, costs))
        };
        // T₂ is known only after phase 1, so the run is made twice.
        let first_rounds = Constants::new(&prior).identification_rounds;
        let (controller, norms, _) = play(first_rounds)?;
        let gain = required(controller.gain(), "a gain")?.clone();
        let (kappa, gamma) = (gain.certificate().kappa(), gain.certificate().gamma());
        let decay_rounds = ((norms[first_rounds - 1].clone() * gamma).log10() * 10f64.ln() / gamma)
            .ceil()
            .max(0.0);
        let (_, norms, costs) = play(first_rounds + decay_rounds as usize)?;

        let (phase1, distance) = (controller.identification(), gamma / (4.0 * kappa * kappa));
        let closed = System::new(system.closed_loop(gain.gain())?, system.b().to_owned())?;
        Ok(Self {
            system: system.clone(),
            prior,
            constants: phase1.constants().clone(),
            lipschitz: CostKind::Quadratic.lipschitz(&plant.weights)?,
            norms,
            costs,
            markov: phase1.markov_parameters().to_vec(),
            estimate: required(phase1.estimate(), "an estimate")?.clone(),
            covariance: Sdp::new(gain.model()).solve(Engine::Riccati)?.covariance,
            neighbour: worst_neighbour(system, &gain, distance)?,
            distance,
            closed_loop: Prior::measure_at(&closed, prior.index())?,
            gain,
        })
    }
}

/// Moves A and B by `distance`, each along the gradient of ‖L‖.
fn worst_neighbour(system: &System, gain: &CertifiedGain, distance: f64) -> SimResult<System> {
    let (basis, contraction) = (gain.certificate().basis(), gain.certificate().contraction());
    let (_, vectors) = symmetric_eigen((contraction.transpose() * contraction).as_ref())?;
    let top = column(vectors.col_as_slice(vectors.ncols() - 1));
    let left = required(
        lds_dense::dense::solve(basis.transpose(), (contraction * top).as_ref()),
        "an invertible H",
    )?;
    let step = |right: Mat<f64>| {
        &left
            * right.transpose()
            * (distance / (left.norm_l2() * right.norm_l2()).max(f64::MIN_POSITIVE))
    };
    Ok(System::new(system.a() + step(basis * top), system.b() + step(gain.gain() * basis * top))?)
}
