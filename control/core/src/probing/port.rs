//! One port: turns what the switch reports into the verdict's events, and makes the probes.

use std::time::Duration;

use twinpath_model::Port;
use twinpath_pipeline::{
    NodeId,
    frames::{
        probe::{Counts, Echo, MAX_LIMIT, Request, Vector},
        relay::{PortStatus, Verdict},
    },
};

use super::{
    damping::Damping,
    estimator::{Estimator, LONGEST_PERIOD},
    load::{LATE, Load},
    loss::{Loss, Sample},
    verdict::{Action, Event, State},
};

/// What a port needs to know of its prober and its switch.
#[derive(Debug, Clone, Copy)]
pub struct Context {
    pub now: Duration,
    pub round: u32,
    pub interval: Duration,
    pub misses: u32,
    pub load: Load,
    /// A held port may be the repair for this one, so no port is held meanwhile.
    pub has_silent_port: bool,
}

pub struct WatchedPort {
    /// Its bit in the vectors.
    pub place: u8,
    estimator: Estimator,
    state: State,
    state_since: Duration,
    /// Whether the port is in each vector, by the switch's latest word.
    is_avoided: bool,
    is_confirmed: bool,
    /// What the latest reported echo said.
    peer: Option<(NodeId, Port)>,
    counts: Option<Counts>,
    awaits_echo: bool,
    false_alarms: u32,
    loss: Loss,
    damping: Damping,
}

impl WatchedPort {
    pub fn new(place: u8, estimator: Estimator) -> Self {
        Self {
            place,
            estimator,
            state: State::New,
            state_since: Duration::ZERO,
            is_avoided: false,
            is_confirmed: false,
            peer: None,
            counts: None,
            awaits_echo: false,
            false_alarms: 0,
            loss: Loss::default(),
            damping: Damping::default(),
        }
    }

    fn limit(&self, context: Context) -> Duration {
        context.interval * self.estimator.suspicion(self.loss.misses(context.misses))
    }

    /// How long the silence has lasted that made the port suspect.
    fn silence(&self, context: Context) -> Duration {
        context.now - self.state_since + self.limit(context).saturating_sub(context.interval)
    }

    pub fn is_silent(&self, context: Context) -> bool {
        match self.state {
            State::New | State::Up => false,
            State::Suspect | State::Down => true,
            State::Reviving | State::Recovering => {
                context.now > self.estimator.measured_at + self.limit(context)
            }
        }
    }

    /// Whether the port's next echo may put it back in service.
    fn may_revive(&self, context: Context) -> bool {
        match self.state {
            State::New | State::Up | State::Suspect => !self.damping.would_flap(context.now),
            State::Down => self.damping.hold.is_zero(),
            State::Reviving | State::Recovering => {
                !self.is_silent(context)
                    && (context.has_silent_port || !self.damping.is_held(context.now))
            }
        }
    }

    /// Gives this round's probe, if one is due.
    pub fn next_probe(&mut self, is_idle: bool, context: Context) -> Option<Request> {
        let (is_up, misses) = (self.state == State::Up, self.loss.misses(context.misses));
        let is_due = |period| context.round % period == u32::from(self.place) % period;
        let period = if is_up { self.estimator.period(misses) } else { 1 };
        let report = !is_up || is_due(LONGEST_PERIOD);
        // An idle port has no traffic to lose, so a busy switch probes it fully only in doubt.
        let is_in_doubt = match self.state {
            State::Up => self.awaits_echo || self.loss.has_any(),
            state => state != State::Down,
        };
        let rests = is_idle && context.load >= Load::Busy && !is_in_doubt;
        if !is_due(if rests { LONGEST_PERIOD } else { period }) {
            return None;
        }
        self.awaits_echo |= report;
        self.estimator.probe_leaves(period, misses, context.now);
        // A port that is in either vector needs probes for both, to confirm and to revive it.
        let is_marked = self.is_avoided || self.is_confirmed;
        let (vector, limit, revive) = if is_marked && context.round.is_multiple_of(2) {
            (Vector::Confirmed, self.estimator.confirmation(misses), true)
        } else {
            (Vector::Suspect, self.estimator.suspicion(misses), self.may_revive(context))
        };
        Some(Request {
            vector,
            report,
            revive,
            limit: limit.div_ceil(period).min(MAX_LIMIT.into()) as u16,
            spacing: context.interval / 2,
            round_trip: self.estimator.round_trip,
        })
    }

    pub fn handle(&mut self, event: Event, context: Context) -> &'static [Action] {
        let (now, (next, actions)) = (context.now, self.state.on(event));
        // A port that has never worked can neither have failed nor have been suspected falsely.
        for action in actions.iter().filter(|_| self.peer.is_some()) {
            match action {
                Action::CountFailure if self.state == State::Suspect => {
                    self.damping.failed(self.state_since)
                }
                Action::CountFailure => self.damping.failed(now),
                Action::HoldDown => self.damping.hold_down(now),
                Action::EndHoldDown => self.damping.end_hold_down(now),
                Action::BackOff => {
                    self.false_alarms += 1;
                    self.estimator.back_off(self.silence(context));
                }
            }
        }
        if std::mem::replace(&mut self.state, next) != next {
            self.state_since = now;
        }
        self.is_confirmed |= event == Event::Failure;
        actions
    }

    /// Takes one of the vectors, as the switch has just reported it.
    pub fn read_vector(&mut self, vector: Vector, dead_ports: u64, context: Context) {
        let is_marked = dead_ports >> self.place & 1 == 1;
        match vector {
            Vector::Suspect => self.is_avoided = is_marked,
            // The mark may be left from a failure that a single echo has interrupted.
            Vector::Confirmed if is_marked && (!self.is_confirmed || self.is_silent(context)) => {
                self.handle(Event::Failure, context);
            }
            Vector::Confirmed => self.is_confirmed = is_marked,
        }
        let is_kept_out =
            self.is_confirmed || self.damping.is_held(context.now) || self.is_silent(context);
        if self.is_avoided {
            self.handle(Event::Silence, context);
        } else if !is_kept_out {
            self.handle(Event::Cleared, context);
        }
    }

    /// Whether the silence that ends now, with this many probes lost, is too long to be chance.
    fn was_outage(&self, lost: u32, context: Context) -> bool {
        // The sample spans earlier probes too. If it has lost any of those, the link may be lossy.
        let silent = self.estimator.rounds(self.silence(context));
        let usual = context.misses * if self.loss.has_any() || lost > silent { 2 } else { 1 };
        lost.min(silent) >= 2 * self.loss.misses(usual)
    }

    /// A link that comes back may have been given another fibre, so its first echo is never late.
    pub fn note_lateness(&mut self, echo: &Echo) -> Duration {
        if self.state == State::Down {
            self.estimator.forget_round_trip();
        }
        self.estimator.lateness_of(echo.round_trip)
    }

    pub fn echo(&mut self, echo: &Echo, context: Context) {
        let counts = echo.counts.and_then(|new| self.counts.replace(new).zip(Some(new)));
        let sample = counts.and_then(|(old, new)| Sample::between(old, new)).unwrap_or_default();
        let blames_link = context.load < Load::Overloaded;
        // A full link drops runs of probes. A queue that has only just built up shows as load.
        let is_full = self.estimator.standing_delay() > LATE;
        let event = match blames_link && !is_full && self.was_outage(sample.lost, context) {
            true => Event::EchoAfterOutage,
            false => Event::Echo,
        };
        self.estimator.measured(echo.round_trip, context.now);
        // The probe that has marked the port was counted, but never left.
        let lost = sample.lost.saturating_sub((self.state == State::Suspect).into());
        if !self.handle(event, context).contains(&Action::HoldDown) && blames_link {
            self.loss.add(Sample { lost, ..sample });
        }
        (self.peer, self.awaits_echo) = (Some(echo.peer), false);
    }

    /// Gives `None` until there is a verdict.
    pub fn status(&self, port: Port, context: Context) -> Option<PortStatus> {
        let is_held = self.damping.held_until.is_some() && !self.damping.hold.is_zero();
        let verdict = match self.state {
            State::New => return None,
            State::Up => Verdict::Up,
            State::Reviving | State::Recovering if is_held => Verdict::Held,
            State::Suspect | State::Reviving => Verdict::Suspect,
            State::Down | State::Recovering => Verdict::Down,
        };
        Some(PortStatus {
            port,
            verdict,
            is_avoided: self.is_avoided,
            peer: self.peer,
            round_trip: self.estimator.round_trip,
            limit: self.limit(context),
            hold: self.damping.hold,
            failures: self.damping.failures,
            false_alarms: self.false_alarms,
            loss: self.loss.one_way(),
            is_lossy: self.loss.is_lossy,
            is_overloaded: context.load == Load::Overloaded,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Duration = Duration::from_millis(1);

    fn at(time: u32) -> Context {
        let (load, has_silent_port) = (Load::Light, false);
        Context { now: time * MS, round: 0, interval: 10 * MS, misses: 3, load, has_silent_port }
    }

    fn echo(round_trip: u32, sent: u16, echoed: u16) -> Echo {
        let counts = Some(Counts { sent, echoed });
        Echo { peer: (NodeId(2), Port(1)), round_trip: round_trip * MS, counts }
    }

    fn working() -> WatchedPort {
        let mut port = WatchedPort::new(0, Estimator::new(10 * MS, Duration::ZERO, None));
        port.echo(&echo(1, 0, 0), at(0));
        port
    }

    #[test]
    fn a_port_that_echoes_once_and_falls_silent_is_down_again() {
        let mut port = working();
        port.read_vector(Vector::Confirmed, 1, at(500));
        port.echo(&echo(1, 99, 1), at(1000));
        port.read_vector(Vector::Confirmed, 1, at(1010));
        assert_eq!(port.state, State::Recovering);
        port.read_vector(Vector::Confirmed, 1, at(1100));
        assert_eq!((port.state, port.damping.failures), (State::Down, 2));
    }

    #[test]
    fn false_alarms_do_not_make_a_link_lossy() {
        let mut port = working();
        for alarm in 1..=10 {
            let time = 1000 * u32::from(alarm);
            port.read_vector(Vector::Suspect, 1, at(time));
            port.echo(&echo(1, 100 * alarm, 99 * alarm), at(time + 10));
            port.read_vector(Vector::Suspect, 0, at(time + 10));
        }
        assert_eq!((port.false_alarms, port.loss.has_any()), (10, false));
    }

    #[test]
    fn a_link_that_comes_back_longer_is_not_late() {
        let (mut port, long) = (working(), echo(100, 99, 1));
        assert_eq!(port.note_lateness(&long), 99 * MS);
        port.handle(Event::Failure, at(500));
        assert_eq!(port.note_lateness(&long), Duration::ZERO);
        port.echo(&long, at(1000));
        assert_eq!((port.note_lateness(&long), port.limit(at(1000))), (Duration::ZERO, 30 * MS));
    }
}
