//! What a construction did to a controller.

use lds_core::cost::Quadratic;
use lds_core::{Controller, Mat, Plant, Real, Result, System, Wide, simulate_with};
use lds_dense::dense::identity;
use lds_dense::kernels::Operator;
use lds_dense::vector::{add_scaled, excess, norm, wide_norm};

/// The system that was played, with B = I, no noise and the cost ‖x‖² + ‖u‖², and the trajectory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome<S> {
    /// A, at the precision of the run.
    pub a: Mat<S>,
    /// x₁ … x_T.
    pub states: Vec<Vec<S>>,
    /// u₁ … u_T.
    pub controls: Vec<Vec<S>>,
    /// For each round, the length of the part of x_t that nothing earlier could have explored:
    /// |c_t^t| in the deterministic construction, and ‖h_t‖ in the randomised one.
    pub unexplored: Vec<Wide>,
    /// The paper's lower bound on ‖x_T‖.
    pub bound: Wide,
    /// The controller's total cost.
    pub cost: Wide,
}

impl<S: Real> Outcome<S> {
    /// Plays the rounds. The caller fills in `a` and `unexplored`.
    pub(crate) fn play(
        plant: &mut dyn Plant<S>,
        controller: &mut dyn Controller<S>,
        rounds: usize,
        bound: Wide,
    ) -> Result<Self> {
        let (mut states, mut controls, mut cost) =
            (Vec::new(), Vec::new(), Quadratic::identity(plant.dims()));
        let summary = simulate_with(plant, controller, &mut cost, rounds, |round| {
            states.push(round.state.to_vec());
            controls.push(round.control.to_vec());
            Ok(())
        })?;
        let a = Mat::from_fn(0, 0, |_, _| S::from(0.0));
        Ok(Self { a, states, controls, unexplored: Vec::new(), bound, cost: summary.cost() })
    }

    /// (A, I), rounded to `f64`.
    pub fn system(&self) -> Result<System> {
        let dim = self.a.nrows();
        System::new(Mat::from_fn(dim, dim, |i, j| self.a[(i, j)].to_f64()), identity(dim))
    }

    /// ‖x₁‖ … ‖x_T‖.
    pub fn state_norms(&self) -> Vec<Wide> {
        self.states.iter().map(|state| wide_norm(state)).collect()
    }

    /// Whether ‖x_T‖ reaches the bound, up to the rounding of the norm itself.
    pub fn meets_bound(&self) -> bool {
        self.states.last().is_some_and(|last| wide_norm(last) * (1.0 + 1e-13) >= self.bound)
    }

    /// The largest ‖x_{t+1} − Ax_t − u_t‖/(‖x_t‖ + ‖u_t‖), with A and the arithmetic in 53 bits.
    pub fn replay_error(&self) -> f64 {
        let dim = self.a.nrows();
        let a = Operator::new(Mat::from_fn(dim, dim, |i, j| self.a[(i, j)].to_f64()).as_ref());
        let error = |(pair, control): (&[Vec<S>], &Vec<S>)| {
            let vectors = [&pair[0], control, &pair[1]];
            let exponent = vectors.into_iter().map(|vector| excess(vector)).fold(0, i64::max);
            let [state, control, next] = vectors.map(|vector| {
                vector.iter().map(|entry| entry.shifted(-exponent).to_f64()).collect::<Vec<f64>>()
            });
            let mut miss = vec![0.0; dim];
            a.apply(&mut miss, &state);
            add_scaled(&mut miss, &1.0, &control);
            add_scaled(&mut miss, &-1.0, &next);
            norm(&miss) / (norm(&state) + norm(&control)).max(f64::MIN_POSITIVE)
        };
        lds_dense::vector::largest(self.states.windows(2).zip(&self.controls).map(error))
    }

    /// The regret against the gain −A, which pays 1 + ‖Ae₁‖² and then nothing.
    pub fn regret(&self) -> Wide {
        self.cost.clone() - 1.0 - wide_norm(self.a.col_as_slice(0)).powi(2)
    }
}
