//! The verdict on one port, and the probes that it calls for.
//!
//! A port is *suspect* once the switch has marked it for its silence. The failure is *confirmed* if
//! the silence goes on, if the carrier is lost, or if the silence ends and its probes turn out to be
//! lost although nothing was congested. Otherwise it was a false alarm: the port is revived at once,
//! and its limit widens.

use std::time::Duration;

use twinpath_pipeline::{
    NodeId,
    frames::{
        probe::{Echo, Request, Vector},
        relay::{PortStatus, Verdict},
    },
};
use twinpath_topology::Port;

use super::{
    damping::Damping,
    limit::{Limit, Settings},
    loss::Loss,
    rest::Rest,
};

/// A sound port's echo is reported once in this many rounds, to follow its delay, loss and peer.
const REPORT_EVERY: u16 = 8;
/// Its first echoes are all reported, because a round trip measured during start-up is too long.
const FIRST_REPORTS: u8 = 8;
/// With a lower limit, a port that rests would be suspect at its first late echo.
const MISSES_TO_REST: u16 = 3;
/// An idle port rests for about this long, and for at least a round.
const IDLE_REST: Duration = Duration::from_millis(70);

/// The state of the whole switch, as far as it bears on one port.
#[derive(Debug, Clone, Copy)]
pub struct Surroundings {
    pub now: Duration,
    pub round: u64,
    pub is_congested: bool,
    /// Echoes wait for the processor, and each can be reported cheaply.
    pub is_busy: bool,
    pub is_stalled: bool,
    /// A held port may be the repair for this one, so no port is held meanwhile.
    pub has_silent_port: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// There has been neither an echo nor a mark yet.
    New,
    Up,
    Suspect {
        since: Duration,
    },
    Down,
    /// The port echoes, and is up once it has done so for its hold and the marks are gone.
    Returning {
        since: Duration,
        has_failed: bool,
    },
}

pub struct WatchedPort {
    /// Its bit in the vectors.
    pub place: u8,
    settings: Settings,
    state: State,
    /// Whether the port is in each vector, by the switch's latest word.
    is_avoided: bool,
    is_confirmed: bool,
    /// The latest reported echo's sender and time of arrival.
    last_echo: Option<((NodeId, Port), Duration)>,
    reports: u8,
    /// The rounds until the next probe, and until the next whose echo is reported.
    rounds_to_probe: u16,
    rounds_to_report: u16,
    rest: Rest,
    false_alarms: u32,
    limit: Limit,
    loss: Loss,
    damping: Damping,
}

impl WatchedPort {
    pub fn new(settings: Settings, place: u8, round_trip: Option<Duration>) -> Self {
        Self {
            place,
            settings,
            state: State::New,
            is_avoided: false,
            is_confirmed: false,
            last_echo: None,
            reports: 0,
            rounds_to_probe: 0,
            rounds_to_report: u16::from(place) % REPORT_EVERY,
            rest: Rest::Never,
            false_alarms: 0,
            limit: Limit::new(settings, round_trip),
            loss: Loss::default(),
            damping: Damping::default(),
        }
    }

    fn misses(&self) -> u16 {
        self.loss.misses(self.settings.misses)
    }

    fn longest_silence(&self) -> Duration {
        self.settings.interval * self.limit.suspicion(self.misses()).into()
    }

    pub fn is_silent(&self, now: Duration) -> bool {
        match self.state {
            State::New | State::Up => false,
            State::Suspect { .. } | State::Down => true,
            State::Returning { .. } => {
                self.last_echo.is_none_or(|(_, at)| now > at + self.longest_silence())
            }
        }
    }

    pub fn is_late(&self, echo: &Echo) -> bool {
        self.state != State::Down && self.limit.is_late(echo.round_trip)
    }

    pub fn has_waited(&self, echo: &Echo) -> bool {
        self.limit.has_waited(echo.round_trip)
    }

    /// Whether the port's next echo may put it back in service.
    fn may_revive(&self, around: Surroundings) -> bool {
        match self.state {
            State::New | State::Up | State::Suspect { .. } => !self.damping.is_wary(around.now),
            State::Down => self.damping.hold.is_zero(),
            State::Returning { .. } => {
                !self.is_silent(around.now) && (around.has_silent_port || !self.is_held(around.now))
            }
        }
    }

    fn is_held(&self, now: Duration) -> bool {
        matches!(self.state, State::Returning { since, has_failed: true } if now < since + self.damping.hold)
    }

    /// The rounds for which a sound port may rest after each echo.
    fn rounds_of_rest(&self, is_idle: bool, around: Surroundings) -> u8 {
        let may_rest = around.is_busy
            && self.limit.is_short()
            && self.settings.misses >= MISSES_TO_REST
            && !self.loss.is_lossy;
        match () {
            () if !may_rest => 0,
            // A link that may be lossy needs its probes to show that.
            () if is_idle && !self.loss.has_recent_loss() => {
                (IDLE_REST.div_duration_f64(self.settings.interval).round() as u8).max(1)
            }
            () => u8::from(self.limit.stride() == 1),
        }
    }

    /// Gives this round's probe, unless load lets the port do without.
    pub fn next_probe(&mut self, is_idle: bool, around: Surroundings) -> Option<Request> {
        let may_skip = self.state == State::Up;
        let stride = if may_skip { self.limit.stride() } else { 1 };
        self.rounds_to_report = self.rounds_to_report.saturating_sub(1);
        self.rounds_to_probe = self.rounds_to_probe.saturating_sub(1);
        let rest = if may_skip { self.rounds_of_rest(is_idle, around) } else { 0 };
        if self.rest.takes_round(rest) || may_skip && self.rounds_to_probe > 0 {
            return None;
        }
        self.rounds_to_probe = stride;
        Some(self.probe(stride, around))
    }

    /// A limit that load has widened is not made up for.
    pub fn wants_follow_up(&self) -> bool {
        self.rest == Rest::Overdue && self.limit.suspicion(self.misses()) == self.misses()
    }

    /// Gives the probe that is due between two rounds.
    pub fn follow_up(&mut self, around: Surroundings) -> Option<Request> {
        self.wants_follow_up().then(|| {
            self.rest = Rest::FollowedUp;
            self.probe(1, around)
        })
    }

    fn probe(&mut self, stride: u16, around: Surroundings) -> Request {
        self.limit.probe_leaves(around.is_stalled, around.now);
        // A port that is in either vector needs probes for both, to confirm and to revive it.
        let is_second_turn = around.round.is_multiple_of(2);
        let vector = match (self.is_avoided || self.is_confirmed) && is_second_turn {
            true => Vector::Confirmed,
            false => Vector::Suspect,
        };
        let (limit, revive) = match vector {
            Vector::Suspect => {
                let probes = self.limit.suspicion(self.misses()).div_ceil(stride);
                (probes.max(self.misses()), self.may_revive(around))
            }
            Vector::Confirmed => (self.limit.confirmation(self.misses()), true),
        };
        let rests = self.rest != Rest::Never;
        let report = rests
            || self.state != State::Up
            || self.reports < FIRST_REPORTS
            || self.rounds_to_report == 0;
        if self.rounds_to_report == 0 {
            self.rounds_to_report = REPORT_EVERY;
        }
        let spacing = self.settings.interval / if rests { 4 } else { 2 };
        Request { vector, report, revive, limit, spacing, round_trip: self.limit.round_trip() }
    }

    /// Takes one of the vectors, as the switch has just reported it.
    pub fn read_vector(&mut self, vector: Vector, dead_ports: u64, now: Duration) {
        let is_marked = dead_ports >> self.place & 1 == 1;
        match vector {
            Vector::Suspect => self.is_avoided = is_marked,
            Vector::Confirmed if is_marked && !self.is_confirmed => self.confirm_failure(now),
            Vector::Confirmed => self.is_confirmed = is_marked,
        }
        match self.state {
            State::New | State::Up if self.is_avoided => self.state = State::Suspect { since: now },
            State::Returning { .. }
                if !(self.is_avoided
                    || self.is_confirmed
                    || self.is_held(now)
                    || self.is_silent(now)) =>
            {
                self.state = State::Up;
                self.damping.returned(now);
            }
            _ => {}
        }
    }

    /// Takes a round without carrier, and returns whether to put the port into both vectors again.
    /// An echo that was still queued takes it out. That shows only if the port was resting, when
    /// every echo is reported, and no congestion drops the report.
    pub fn lacks_carrier(&mut self, around: Surroundings) -> bool {
        let is_marked = self.is_avoided && self.is_confirmed;
        self.confirm_failure(around.now);
        !is_marked || self.rest == Rest::Never || around.is_congested
    }

    fn confirm_failure(&mut self, now: Duration) {
        if self.state != State::Down {
            self.count_failure(now);
        }
        (self.state, self.is_confirmed) = (State::Down, true);
    }

    /// A port that has never worked cannot have failed.
    fn count_failure(&mut self, now: Duration) {
        if self.last_echo.is_some() {
            let began = if let State::Suspect { since } = self.state { since } else { now };
            self.damping.failed(began);
        }
    }

    /// Whether the silence that ends now, with this many probes lost, is too long to be chance.
    fn is_more_than_chance(&self, lost: u32, now: Duration) -> bool {
        let (interval, misses) = (self.settings.interval, u32::from(self.misses()));
        // The probes that the silence can have cost. The sample spans earlier ones too.
        let silent = match self.state {
            State::Suspect { since } => {
                let silence = now - since + self.longest_silence().saturating_sub(interval);
                silence.div_duration_f64(interval).round() as u32
            }
            _ => lost,
        };
        let needed = match self.loss.has_recent_loss() || lost > silent {
            true => (2 * misses).max(4 * u32::from(self.settings.misses)),
            false => 2 * misses,
        };
        lost.min(silent) >= needed
    }

    pub fn echo(&mut self, echo: &Echo, around: Surroundings) {
        let (now, sample) = (around.now, self.loss.sample(echo.counts));
        let was_cut = !around.is_congested && self.is_more_than_chance(sample.lost, now);
        let returning = |has_failed| State::Returning { since: now, has_failed };
        match self.state {
            State::New => self.state = State::Up,
            State::Down => {
                self.limit.forget_round_trip();
                (self.state, self.reports) = (returning(true), 0);
            }
            State::Suspect { .. } | State::Returning { .. } if was_cut => {
                // The outage is over, so only a hold keeps the port out of use any longer.
                self.count_failure(now);
                self.state = returning(!self.damping.hold.is_zero());
            }
            State::Suspect { .. } if self.last_echo.is_none() => self.state = returning(false),
            state => {
                if let State::Suspect { since } = state {
                    self.false_alarms += 1;
                    self.limit.widen(self.longest_silence() + (now - since), now);
                    self.state = returning(false);
                }
                if !around.is_congested {
                    self.loss.add(sample);
                } else if sample.lost > 0 {
                    self.limit.widen(self.settings.interval * 2 * sample.lost, now);
                }
            }
        }
        self.limit.measured(echo.round_trip, now);
        self.rest.echoed();
        self.reports = self.reports.saturating_add(1);
        self.last_echo = Some((echo.peer, now));
    }

    /// Gives `None` until there is a verdict.
    pub fn status(&self, port: Port) -> Option<PortStatus> {
        let verdict = match self.state {
            State::New => return None,
            State::Up => Verdict::Up,
            State::Suspect { .. } | State::Returning { has_failed: false, .. } => Verdict::Suspect,
            State::Returning { .. } if !self.damping.hold.is_zero() => Verdict::Held,
            State::Down | State::Returning { .. } => Verdict::Down,
        };
        Some(PortStatus {
            port,
            verdict,
            is_avoided: self.is_avoided,
            peer: self.last_echo.map(|(peer, _)| peer),
            round_trip: self.limit.round_trip(),
            limit: match self.rest {
                Rest::Never => self.longest_silence(),
                _ => self.longest_silence() + self.settings.interval / 2,
            },
            hold: self.damping.hold,
            failures: self.damping.failures,
            false_alarms: self.false_alarms,
            loss: self.loss.one_way(),
            is_lossy: self.loss.is_lossy,
        })
    }
}
