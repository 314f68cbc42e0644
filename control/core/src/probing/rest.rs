//! Halves a port's probes on a busy switch, and finds a cut as soon on average.
//!
//! On a software switch the probes are much of the load. So a port whose probe has been echoed rests
//! for a round. If the echo is missing, it does not rest, and sends one more probe between two rounds.
//! At 10 ms × 3, the probes after a cut leave at 0, 10 and 15 ms, and the first of them 0 to 20 ms
//! after the cut. The port is suspect after 15 to 35 ms, instead of 20 to 30.

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Rest {
    /// The port is probed in every round.
    #[default]
    Never,
    Asked,
    Answered,
    Resting,
    /// A round has passed without the echo, so a follow-up is due.
    Overdue,
    FollowedUp,
}

impl Rest {
    /// Begins a round, and returns whether the port rests in it.
    pub fn takes_round(&mut self, may_rest: bool) -> bool {
        *self = match *self {
            _ if !may_rest => Self::Never,
            Self::Never | Self::Resting => Self::Asked,
            Self::Answered => Self::Resting,
            Self::Asked => Self::Overdue,
            Self::Overdue | Self::FollowedUp => Self::FollowedUp,
        };
        *self == Self::Resting
    }

    pub fn echoed(&mut self) {
        if !matches!(self, Self::Never | Self::Resting) {
            *self = Self::Answered;
        }
    }
}
