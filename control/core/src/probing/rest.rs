//! Spares a busy switch most of its probes, and finds a cut under traffic as soon on average.
//!
//! On a software switch the probes are much of the load. So a port whose probe has been echoed rests
//! for a round. If the echo is missing, it does not rest, and sends one more probe between two rounds.
//! At 10 ms × 3, the probes after a cut leave at 0, 10 and 15 ms, and the first of them 0 to 20 ms
//! after the cut. The port is suspect after 15 to 35 ms, instead of 20 to 30.
//!
//! An *idle* port, which sends no traffic, has none to lose. It rests for several rounds, or until
//! traffic comes.

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Rest {
    /// The port is probed in every round.
    #[default]
    Never,
    Asked,
    /// The echo is back, and the port has since rested for this many rounds.
    Answered(u8),
    /// A round has passed without the echo, so a follow-up is due.
    Overdue,
    FollowedUp,
}

impl Rest {
    /// Begins a round, and returns whether the port rests in it. It may do so for `rounds` in a row.
    pub fn takes_round(&mut self, rounds: u8) -> bool {
        *self = match *self {
            _ if rounds == 0 => Self::Never,
            Self::Answered(rested) if rested < rounds => Self::Answered(rested + 1),
            Self::Never | Self::Answered(_) => Self::Asked,
            Self::Asked => Self::Overdue,
            Self::Overdue | Self::FollowedUp => Self::FollowedUp,
        };
        matches!(self, Self::Answered(_))
    }

    pub fn echoed(&mut self) {
        if !matches!(self, Self::Never | Self::Answered(_)) {
            *self = Self::Answered(0);
        }
    }
}
