//! The minimisation over M, and the bound on its gap.
//!
//! The trajectory is affine in M, so the problem is convex. With the LQR gain as K, completing the
//! square gives Σ‖Δz_t‖²_{Q,R} + ‖Δx_{T+1}‖²_P = Σ‖ΔM W_t‖²_N, with N = R + BᵀPB. So in the
//! coordinates θ that whiten N and Σ W_tW_tᵀ, the quadratic cost has the Hessian 2I but for n
//! directions. A few passes over the noise then solve it to rounding, and no Hessian is formed.

use lds_core::cost::Quadratic;
use lds_core::linalg::spectral_norm;
use lds_core::{Cost, Dims, Error, Lqr, Mat, MatRef, Result, System, Weights, solve_riccati};
use lds_dense::dense::{beside, column, identity, row_major, whitener};
use lds_dense::vector::norm;

use super::replay::Replay;
use super::{BestPolicy, Episode, lbfgs};
use crate::Policy;

/// The most passes over the noise for each smoothing width.
const MAX_PASSES: usize = 150;
/// Smoothing widths for a cost with kinks, as shares of a typical entry of (x; u).
const WIDTHS: [f64; 3] = [1e-1, 1e-2, 1e-3];
/// A policy of at most ten times the quadratic cost E lies within (1 + √10)√E in θ.
const REACH: f64 = 4.17;

/// An affine function of θ that lies below the total cost.
struct Minorant {
    at: Vec<f64>,
    value: f64,
    slope: f64,
    /// The total cost exceeds it by at least modulus · ‖θ − at‖²/2.
    modulus: f64,
}

impl Minorant {
    /// A lower bound on the total cost within `reach` of `centre`, or everywhere if it is curved.
    fn floor(&self, centre: &[f64], reach: f64) -> f64 {
        if self.modulus > 0.0 {
            return self.value - self.slope * self.slope / (2.0 * self.modulus);
        }
        self.value - self.slope * (reach + (column(&self.at) - column(centre)).norm_l2())
    }
}

pub(super) struct Search<'a> {
    episode: &'a Episode,
    dims: Dims,
    replay: Replay<'a>,
    lqr: Lqr,
    quadratic: Quadratic,
    /// M = left · θ · rightᵀ.
    left: Mat<f64>,
    right: Mat<f64>,
    /// ‖Δθ‖² ≤ stretch · Σ‖Δz_t‖², so an α-strongly convex cost has the modulus α/stretch in θ.
    stretch: f64,
    best: Vec<f64>,
    best_cost: f64,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        system: &System,
        weights: &Weights,
        episode: &'a Episode,
        memory: usize,
    ) -> Result<Self> {
        let (dims, lqr) = (system.dims(), solve_riccati(system, weights)?);
        let replay = Replay::new(system, lqr.gain.as_ref(), episode, memory)?;
        let action_weight = weights.r() + system.b().transpose() * &lqr.cost_to_go * system.b();
        let (left, right) =
            (whitener(action_weight.as_ref())?, whitener(replay.window_gram().as_ref())?);
        let to_action = beside((-&lqr.gain).as_ref(), identity(dims.inputs()).as_ref());
        let stretch = spectral_norm((to_action.transpose() * action_weight * &to_action).as_ref())?;
        let (quadratic, best) = (Quadratic::new(weights), vec![0.0; left.ncols() * right.ncols()]);
        Ok(Self {
            episode,
            dims,
            replay,
            lqr,
            quadratic,
            left,
            right,
            stretch,
            best,
            best_cost: f64::INFINITY,
        })
    }

    pub(super) fn run(mut self, cost: &mut dyn Cost) -> Result<BestPolicy> {
        let (mut state, mut control) =
            (vec![0.0; self.dims.states()], vec![0.0; self.dims.inputs()]);
        let has_kinks = cost.proximal(&mut state, &mut control, 1.0);
        let shares = if has_kinks { WIDTHS.map(Some).to_vec() } else { vec![None] };
        let mut theta = self.best.clone();
        let minorants: Vec<_> =
            shares.into_iter().filter_map(|share| self.descend(&mut theta, cost, share)).collect();

        let reach = REACH * self.size(&self.best);
        let floors = minorants.iter().map(|minorant| minorant.floor(&self.best, reach));
        let gap = self.best_cost - floors.fold(f64::NEG_INFINITY, f64::max);
        if !gap.is_finite() {
            let round = self.episode.first_round + self.episode.noise.rounds() - 1;
            return Err(Error::Diverged { name: "comparator's total cost", round });
        }
        let policy = Policy::new(self.lqr.gain.clone(), self.blocks(&self.best))?;
        Ok(BestPolicy { policy, cost: self.best_cost, gap: gap.max(0.0) })
    }

    /// Minimises the cost, smoothed over `share` of a typical entry. Returns the tightest minorant.
    fn descend(
        &mut self,
        theta: &mut Vec<f64>,
        cost: &mut dyn Cost,
        share: Option<f64>,
    ) -> Option<Minorant> {
        let size = self.size(theta);
        let typical = size / ((self.episode.noise.rounds() * self.dims.total()) as f64).sqrt();
        let smoothing = share.map(|share| (share * typical).max(1e-150));
        let modulus = if share.is_some() { 0.0 } else { cost.strong_convexity() / self.stretch };
        let tolerance = if modulus > 0.0 { 1e-13 } else { 1e-7 };
        let (mut passes, mut tightest) = (0, None::<Minorant>);
        lbfgs::descend(theta, |theta| {
            let (totals, by_blocks) =
                self.replay.differentiate(self.blocks(theta).as_ref(), cost, smoothing);
            let gradient = row_major((self.left.transpose() * by_blocks * &self.right).as_ref());
            if totals.cost < self.best_cost {
                (self.best, self.best_cost) = (theta.to_vec(), totals.cost);
            }
            let minorant = Minorant {
                at: theta.to_vec(),
                value: totals.support,
                slope: norm(&gradient),
                modulus,
            };
            let floor = minorant.floor(theta, REACH * size);
            // Two minorants are comparable only on one and the same ball.
            let about_best = |minorant: &Minorant| minorant.floor(&self.best, REACH * size);
            if tightest.as_ref().is_none_or(|known| about_best(&minorant) > about_best(known)) {
                tightest = Some(minorant);
            }
            passes += 1;
            // Descent cannot shrink the part of the gap that is due to smoothing.
            let worth_closing = (totals.cost - totals.support).max(tolerance * totals.cost.abs());
            (passes < MAX_PASSES && totals.support - floor > worth_closing).then_some(gradient)
        });
        tightest
    }

    fn blocks(&self, theta: &[f64]) -> Mat<f64> {
        let theta = MatRef::from_row_major_slice(theta, self.left.ncols(), self.right.ncols());
        &self.left * theta * self.right.transpose()
    }

    /// √E, for the quadratic cost E of a policy, with the cost to go of its last state.
    fn size(&self, theta: &[f64]) -> f64 {
        let (n, mut sum) = (self.dims.states(), 0.0);
        let mut add = |_, point: &[f64]| sum += self.quadratic.value(&point[..n], &point[n..]);
        let last = self.replay.walk(self.blocks(theta).as_ref(), &mut add);
        (sum + (column(&last).transpose() * &self.lqr.cost_to_go * column(&last))[(0, 0)]).sqrt()
    }
}
