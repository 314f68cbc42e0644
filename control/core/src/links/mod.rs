//! Probes every link, and knows which may carry traffic.
//!
//! The data plane marks a port dead by itself. This side learns of it, and decides when the port
//! is revived: at once after a first failure, and after a growing hold if the link flaps.

use std::time::Duration;

use tracing::{info, warn};
use twinpath_pipeline::frames::probe::{self, Echo, Report};
use twinpath_routing::Graph;
use twinpath_topology::{LinkId, Port, SwitchId};

use crate::numbering::Numbering;

/// How long a port whose round trip is not known yet may stay silent.
const GRACE: Duration = Duration::from_secs(1);
/// Each port's every so-many-th echo is reported, to follow its round trip and its peer.
const REPORT_EVERY: u64 = 64;
/// So are its first few, because a round trip measured during start-up is too long.
const FIRST_REPORTS: u8 = 8;
/// A link that fails again within this long of its return is flapping.
const FLAP_WINDOW: Duration = Duration::from_secs(2);
/// How long a flapping link must echo without a break: doubling from the first to the longest.
const FIRST_HOLD: Duration = Duration::from_millis(500);
const LONGEST_HOLD: Duration = Duration::from_secs(8);

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Verdict {
    /// Also that of every port of a switch that is not being probed.
    #[default]
    Unknown,
    Up,
    Dead,
    Miswired,
}

#[derive(Debug, Clone, Default)]
struct PortState {
    is_dead: bool,
    /// Who answered last, and whether that is who the file says.
    peer_is_right: Option<bool>,
    /// The shortest since the port last came to life.
    round_trip: Option<Duration>,
    reports: u8,
    /// While dead: the first and the last echo of an unbroken run.
    echoes: Option<(Duration, Duration)>,
}

impl PortState {
    fn verdict(&self) -> Verdict {
        match (self.is_dead, self.peer_is_right) {
            (_, Some(false)) => Verdict::Miswired,
            (true, _) => Verdict::Dead,
            (false, Some(true)) => Verdict::Up,
            (false, None) => Verdict::Unknown,
        }
    }
}

#[derive(Debug, Clone, Default)]
struct LinkState {
    usable: bool,
    failures: u64,
    /// Its next failure may be damped.
    is_suspect: bool,
    returned_at: Duration,
    hold: Duration,
    /// It would join parts of the network that nothing else does, so holding it helps no one.
    is_needed: bool,
}

/// How a link is, for an operator.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Health {
    #[default]
    Unknown,
    Up,
    Down,
    /// It works again, and is being held.
    Damped,
    Miswired,
    Drained,
}

impl Health {
    pub fn is_dead(self) -> bool {
        matches!(self, Self::Down | Self::Damped)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct LinkView {
    pub state: Health,
    pub failures: u64,
    pub round_trip: Duration,
}

pub struct Links {
    ports: Vec<Vec<PortState>>,
    links: Vec<LinkState>,
    graph: Graph,
    round: u64,
    /// Whether some link's usability has changed since this was last cleared.
    pub changed: bool,
}

impl Links {
    pub fn new(numbering: &Numbering) -> Self {
        let network = &numbering.network;
        Self {
            ports: network
                .switch_ids()
                .map(|switch| vec![PortState::default(); numbering.ports(switch).len()])
                .collect(),
            links: vec![LinkState::default(); network.links.len()],
            graph: Graph::new(network),
            round: 0,
            changed: false,
        }
    }

    pub fn usable(&self) -> Vec<bool> {
        self.links.iter().map(|link| link.usable).collect()
    }

    fn verdicts(&self, numbering: &Numbering, link: LinkId) -> [Verdict; 2] {
        numbering
            .network
            .link(link)
            .switches()
            .map(|switch| self.ports[switch.index()][numbering.place(switch, link)].verdict())
    }

    pub fn view(&self, numbering: &Numbering, link: LinkId) -> LinkView {
        let ports = numbering
            .network
            .link(link)
            .switches()
            .map(|switch| &self.ports[switch.index()][numbering.place(switch, link)]);
        let any = |verdict| ports.iter().any(|port| port.verdict() == verdict);
        let state = match () {
            () if any(Verdict::Miswired) => Health::Miswired,
            () if ports.iter().any(|port| port.echoes.is_some()) => Health::Damped,
            () if any(Verdict::Dead) => Health::Down,
            () if numbering.network.link(link).drained => Health::Drained,
            () if any(Verdict::Up) => Health::Up,
            () => Health::Unknown,
        };
        let round_trip = ports.iter().filter_map(|port| port.round_trip).min().unwrap_or_default();
        LinkView { state, failures: self.links[link.index()].failures, round_trip }
    }

    pub fn knows_all_ports_of(&self, switch: SwitchId) -> bool {
        self.ports[switch.index()].iter().all(|port| port.verdict() != Verdict::Unknown)
    }

    /// Whether no link is up at one end only, as one that is coming up is.
    pub fn ends_agree(&self, numbering: &Numbering) -> bool {
        let mut verdicts = numbering.network.link_ids().map(|link| self.verdicts(numbering, link));
        verdicts.all(|[a, b]| {
            a != Verdict::Unknown
                && b != Verdict::Unknown
                && (a == Verdict::Up) == (b == Verdict::Up)
        })
    }

    /// Lifts the hold of the links that alone would join two parts of the network.
    pub fn note_components(&mut self, numbering: &Numbering) {
        let components = self.graph.components(|link| self.links[link.index()].usable);
        for (state, link) in self.links.iter_mut().zip(&numbering.network.links) {
            let [a, b] = link.switches();
            state.is_needed = components[a.index()] != components[b.index()];
        }
    }

    /// Names the links that do not work, and resets damping. Switches that share a machine starve
    /// each other while they load the pipeline, so a failure during start-up says little.
    pub fn started(&mut self, numbering: &Numbering) {
        for (id, link) in numbering.network.link_ids().zip(&mut self.links) {
            (link.is_suspect, link.hold) = (false, Duration::ZERO);
            if !link.usable {
                let name = numbering.network.link_name(id);
                warn!(
                    alarm = "link_down",
                    "link {name} does not work: check its cable and its ports"
                );
            }
        }
    }

    /// Forgets what a switch has said, now that it can say no more.
    pub fn forget(&mut self, numbering: &Numbering, switch: SwitchId, now: Duration) {
        for port in &mut self.ports[switch.index()] {
            *port = PortState { round_trip: port.round_trip, ..PortState::default() };
        }
        self.judge_links_of(numbering, switch, now);
    }

    pub fn next_round(&mut self) {
        self.round += 1;
    }

    /// One probe for each of a switch's ports.
    pub fn probes(
        &self,
        numbering: &Numbering,
        switch: SwitchId,
    ) -> impl Iterator<Item = (Port, Vec<u8>)> {
        let routing = &numbering.network.routing;
        numbering.ports(switch).iter().zip(&self.ports[switch.index()]).map(
            move |(&(link, port), state)| {
                let in_flight =
                    state.round_trip.unwrap_or(GRACE).div_duration_f64(routing.probe_interval)
                        as u16;
                let link_state = &self.links[link.index()];
                let hold = if link_state.is_needed { Duration::ZERO } else { link_state.hold };
                let request = probe::Request {
                    report: state.verdict() != Verdict::Up
                        || state.reports < FIRST_REPORTS
                        || (self.round + u64::from(link.0)).is_multiple_of(REPORT_EVERY),
                    revive: state.echoes.is_some_and(|(first, last)| last - first >= hold),
                    limit: routing.probe_misses + in_flight.min(10_000),
                    spacing: routing.probe_interval / 2,
                };
                (port.port, request.frame())
            },
        )
    }

    pub fn report(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        port: Port,
        report: Report,
        now: Duration,
    ) {
        let states = &mut self.ports[switch.index()];
        for (&(link, known), state) in numbering.ports(switch).iter().zip(states) {
            state.is_dead = report.dead_ports & known.bit() != 0;
            if let Some(echo) = report.echo.as_ref().filter(|_| known.port == port) {
                note_echo(numbering, switch, link, state, echo, now);
            }
            let routing = &numbering.network.routing;
            let is_broken = |(_, last): (_, Duration)| {
                now > last + routing.probe_interval * routing.probe_misses.into()
            };
            state.echoes = state.echoes.filter(|&run| state.is_dead && !is_broken(run));
        }
        self.judge_links_of(numbering, switch, now);
    }

    /// An echo proves both directions, so one end's word is enough unless the other objects.
    fn judge_links_of(&mut self, numbering: &Numbering, switch: SwitchId, now: Duration) {
        for &(link, _) in numbering.ports(switch) {
            let verdicts = self.verdicts(numbering, link);
            let has_failed =
                verdicts.contains(&Verdict::Dead) || verdicts.contains(&Verdict::Miswired);
            let usable = verdicts.contains(&Verdict::Up) && !has_failed;
            let state = &mut self.links[link.index()];
            if std::mem::replace(&mut state.usable, usable) == usable {
                continue;
            }
            self.changed = true;
            let name = || numbering.network.link_name(link);
            if usable {
                state.returned_at = now;
                if state.failures > 0 {
                    info!(alarm = "link_up", "link {} is back", name());
                }
            } else if has_failed {
                let is_flapping =
                    state.is_suspect && now < state.returned_at + FLAP_WINDOW.max(state.hold);
                state.hold = if is_flapping {
                    (state.hold * 2).clamp(FIRST_HOLD, LONGEST_HOLD)
                } else {
                    Duration::ZERO
                };
                state.failures += 1;
                state.is_suspect = true;
                match is_flapping {
                    true => warn!(
                        alarm = "link_flapping",
                        "link {} is down again, and must work for {:?} before it is used",
                        name(),
                        state.hold
                    ),
                    false => warn!(alarm = "link_down", "link {} is down", name()),
                }
            }
        }
    }
}

fn note_echo(
    numbering: &Numbering,
    switch: SwitchId,
    link: LinkId,
    state: &mut PortState,
    echo: &Echo,
    now: Duration,
) {
    let network = &numbering.network;
    let [near, far] = network.link(link).from(switch);
    let (peer, peer_port) = echo.peer;
    let is_right = (peer, peer_port) == (numbering.node_id(far.switch), far.port);
    if !is_right && state.peer_is_right != Some(false) {
        let peer = numbering.switch(peer).map_or("a switch of another network".into(), |peer| {
            format!("{:?}", network.name(peer))
        });
        warn!(
            alarm = "miswired",
            "port {} of {:?} is wired to port {peer_port} of {peer}, not to port {} of {:?}; the link is not used",
            near.port,
            network.name(switch),
            far.port,
            network.name(far.switch),
        );
    }
    state.peer_is_right = Some(is_right);
    state.reports = if state.is_dead { 0 } else { state.reports.saturating_add(1) };
    // A link that comes back may have been given another fibre.
    let known = state.round_trip.filter(|_| !state.is_dead || state.echoes.is_some());
    state.round_trip = Some(known.map_or(echo.round_trip, |known| known.min(echo.round_trip)));
    let longest_gap = network.routing.probe_interval * network.routing.probe_misses.into();
    let run = state.echoes.filter(|&(_, last)| now <= last + longest_gap);
    state.echoes = is_right.then(|| (run.map_or(now, |(first, _)| first), now));
}
