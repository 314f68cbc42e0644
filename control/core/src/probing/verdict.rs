//! The verdict on a port, as a table of states and events.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum State {
    /// There has been neither an echo nor a mark yet.
    New,
    Up,
    /// The switch has marked the port for its silence, and repairs around it.
    Suspect,
    /// A suspect port echoes again, and is still marked or held down.
    Reviving,
    Down,
    /// A port that was down echoes again, and is still marked or held down.
    Recovering,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// The port is in the vector of suspicions.
    Silence,
    /// It is silent and in the vector of confirmed failures, or has no carrier.
    Failure,
    Echo,
    /// An echo shows that more probes were lost than chance or load explains.
    EchoAfterOutage,
    /// The port echoes, is in neither vector, and is not held down.
    Cleared,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    CountFailure,
    /// Starts the time for which a port that flaps must work before it is used.
    HoldDown,
    /// Counts a false alarm, and widens the limit to cover a silence as long.
    BackOff,
    EndHoldDown,
}

impl State {
    pub fn on(self, event: Event) -> (Self, &'static [Action]) {
        use {Action::*, Event::*, State::*};
        match (self, event) {
            (New, Echo | EchoAfterOutage) => (Up, &[]),
            (New | Up, Silence) => (Suspect, &[]),
            (Suspect, Echo) => (Reviving, &[BackOff]),
            (Suspect | Reviving, EchoAfterOutage) => (Reviving, &[CountFailure, HoldDown]),
            (Recovering, EchoAfterOutage) => (Recovering, &[CountFailure, HoldDown]),
            (Down, Echo | EchoAfterOutage) => (Recovering, &[HoldDown]),
            (Down, Failure) => (Down, &[]),
            (_, Failure) => (Down, &[CountFailure]),
            (Reviving | Recovering, Cleared) => (Up, &[EndHoldDown]),
            _ => (self, &[]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Action::*, Event::*, State::*, *};

    fn after(events: &[Event]) -> (State, Vec<Action>) {
        let mut taken = Vec::new();
        let state = events.iter().fold(Up, |state, &event| {
            let (next, actions) = state.on(event);
            taken.extend(actions);
            next
        });
        (state, taken)
    }

    #[test]
    fn a_silence_that_ends_with_nothing_lost_is_no_failure() {
        assert_eq!(after(&[Silence, Echo, Echo, Cleared]), (Up, vec![BackOff, EndHoldDown]));
    }

    #[test]
    fn a_failure_counts_once_however_it_shows() {
        for events in [
            &[Silence, Failure, Silence, Failure, Echo, Echo, Cleared][..],
            &[Failure, Failure, EchoAfterOutage, Cleared],
            &[Silence, EchoAfterOutage, Echo, Cleared],
        ] {
            assert_eq!(after(events), (Up, vec![CountFailure, HoldDown, EndHoldDown]));
        }
    }

    #[test]
    fn only_an_echo_brings_a_port_back() {
        assert_eq!(after(&[Silence, Cleared]).0, Suspect);
        assert_eq!(after(&[Failure, Silence, Cleared]).0, Down);
    }

    #[test]
    fn a_port_that_fails_while_it_is_held_down_has_failed_again() {
        for again in [Failure, EchoAfterOutage] {
            let (_, actions) = after(&[Failure, Echo, again]);
            assert_eq!(actions[..3], [CountFailure, HoldDown, CountFailure]);
        }
    }
}
