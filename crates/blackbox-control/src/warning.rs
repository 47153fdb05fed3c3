//! What a person should know, although control goes on.

use std::fmt;

/// Something that has happened to a controller.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// No linear system explains the data within the noise bound. Any certificate is withdrawn,
    /// and no other will be given.
    #[non_exhaustive]
    BoundContradicted {
        /// W.
        bound: f64,
    },
    /// The plant no longer behaves as it did, and older data have been dropped.
    PlantChanged,
    /// The state has settled away from the target, and no control in range will bring it there.
    #[non_exhaustive]
    TargetOutOfReach {
        /// ‖mean state − target‖, in the user's units.
        distance: f64,
    },
    /// An input has been at an end of its range for a long time.
    #[non_exhaustive]
    Saturated {
        /// Which input, from 1.
        input: usize,
        /// For how many rounds.
        rounds: usize,
    },
    /// The state has left the scale of everything before it, and learning has begun again.
    Restarted,
    /// The certified start-up has ended on a gain that is stable, and far dearer than LQR's.
    #[non_exhaustive]
    DearGain {
        /// Its cost a round on the fitted model, under white noise of norm W.
        cost: f64,
        /// The same for that model's LQR gain.
        lqr_cost: f64,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BoundContradicted { bound } => write!(
                f,
                "the data contradict the noise bound {bound}: any certificate is withdrawn, and \
                 control goes on without one"
            ),
            Self::PlantChanged => {
                f.write_str("the plant has changed: older data are dropped, and it is learnt anew")
            }
            Self::TargetOutOfReach { distance } => write!(
                f,
                "the target cannot be held: the state has settled {distance:.3e} away from it, \
                 which is as near as the model and the range allow"
            ),
            Self::Saturated { input, rounds } => {
                write!(f, "input {input} has been at an end of its range for {rounds} rounds")
            }
            Self::DearGain { cost, lqr_cost } => write!(
                f,
                "the certified gain is stable but dear: under white noise its predicted cost is \
                 {cost:.3e} a round, against {lqr_cost:.3e} for LQR; the frugal controller is cheaper"
            ),
            Self::Restarted => f.write_str(
                "the state has left the scale of all earlier data, so learning has begun again",
            ),
        }
    }
}
