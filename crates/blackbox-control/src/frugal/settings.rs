//! What a user tells the frugal controller.

use gpc::{Method, ModelSource, Settings};
use lds_core::{Dims, Error, Result, Weights};
use lds_dense::check;

use super::layout::Layout;
use super::units::Range;

/// The longest history.
const MAX_HISTORY: usize = 64;
/// The most entries of the state and the control together, over the whole history.
const MAX_REGRESSORS: usize = 1024;

/// The settings of a [`FrugalControl`](crate::FrugalControl). Start from [`FrugalSettings::new`]
/// and set fields. None of them is needed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrugalSettings {
    /// Q and R. They also state the units: what costs the same counts as equally large.
    pub weights: Weights,
    /// W, a bound on the norm of every disturbance. Without it nothing is certified.
    pub noise_bound: Option<f64>,
    /// The least and the greatest value of each input. An end may be infinite.
    pub clip: Option<Vec<(f64, f64)>>,
    /// The state to hold. The constant control that holds it is learnt, and is free of cost.
    pub target: Option<Vec<f64>>,
    /// L: act on the last L measurements and the L − 1 controls between them. 1 by default.
    pub history: usize,
    /// The learner for costs other than the quadratic one of the weights; GPC by default. With
    /// `None` nothing is played against the noise, whatever the cost.
    pub learner: Option<Settings>,
}

impl FrugalSettings {
    /// The defaults, with Q = I and R = I.
    pub fn new(dims: Dims) -> Self {
        Self {
            weights: Weights::identity(dims),
            noise_bound: None,
            clip: None,
            target: None,
            history: 1,
            learner: Some(Settings::new(Method::Gpc)),
        }
    }

    /// Checks everything, without building anything.
    pub(super) fn layout(&self) -> Result<Layout> {
        let dims = self.weights.dims();
        let layout =
            Layout { outputs: dims.states(), inputs: dims.inputs(), history: self.history };
        check::count("the history L", self.history, MAX_HISTORY)?;
        check::count("(states + inputs) · history", layout.regressors(), MAX_REGRESSORS)?;
        check::positive("the noise bound W", self.noise_bound.unwrap_or(1.0))?;
        if let Some(target) = &self.target {
            check::vector("the target", target, dims.states())?;
        }
        if let Some(clip) = &self.clip {
            check::length("the list of ranges", clip, dims.inputs())?;
            for &(low, high) in clip {
                check::range("the low end of a range", low, low < high, "below its high end")?;
            }
        }
        if let Some(learner) = &self.learner {
            learner.check(layout.dims()?)?;
            if let ModelSource::Reidentify { index } = learner.model {
                let requirement = "left out: the frugal controller hands its learner a model";
                let name = "the learner's own identification, with k,";
                return Err(Error::OutOfRange { name, value: index as f64, requirement });
            }
        }
        Ok(layout)
    }

    pub(super) fn ranges(&self) -> Vec<Range> {
        match &self.clip {
            Some(clip) => clip.iter().map(|&(low, high)| Range::new(low, high)).collect(),
            None => vec![Range::new(f64::MIN, f64::MAX); self.weights.dims().inputs()],
        }
    }
}
