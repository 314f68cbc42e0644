//! Finds what each link carries, and limits the packets that switches take from their hosts.
//!
//! Each direction of a link is measured when the link first works, and again every few seconds. A link
//! that is down keeps its MTU, since a repair may use it as soon as it is back.
//!
//! A link is *rated* at what the file gives, or else at the most that it has been known to carry. One that
//! carries less than the packets that those ratings let in has *shrunk*. Plans avoid it, and only the packets
//! whose own path still has it get a lower limit.

mod limits;
mod paths;
mod search;

use std::time::Duration;

use tracing::info;
use twinpath_model::{End, Link, LinkId, Network, SwitchId, TargetKind, ip::MIN_MTU};
use twinpath_pipeline::{frames::size::SizeProbe, tables::Table};
use twinpath_schemes::Graph;

use self::{limits::Room, paths::PathMtus};
pub use self::{
    limits::{PlannedPaths, limit_of},
    search::{Progress, Search},
};
use crate::{
    links::Trust,
    numbering::Numbering,
    switches::{PacketOut, Stage, SwitchState, SwitchStates, Switches},
};

/// A link without an MTU in the file is tested up to this size.
pub const JUMBO_MTU: u16 = 9216;
/// A frame that takes longer than this to send holds up the probes, until its link seems dead. So a thin
/// link is tested only up to what it sends in this time, or to a size that leaves hosts their 1,500 bytes.
const LONGEST_SENDING: Duration = Duration::from_millis(10);
const ROOMY_MTU: u16 = 1600;
/// The PI server of a Tofino drops a packet-out of more than 2 KiB.
const LARGEST_PROBE_UNDER_PI: u16 = 2000;
/// A batch is given up after this time, beyond the link's delay.
const PATIENCE: Duration = Duration::from_millis(500);
/// The start waits no longer for a link that has lost this many batches.
const MAX_TIMEOUTS: u32 = 2;
const RECHECK_INTERVAL: Duration = Duration::from_secs(5);
/// A large network is rechecked less often.
const RECHECK_TIME_PER_LINK: Duration = Duration::from_millis(20);

struct Direction {
    search: Search,
    /// The largest probe that its switch can send. If that arrives, no limit has been found.
    largest_probe: u16,
    due_at: Duration,
    timeouts: u32,
}

struct LinkMtu {
    given: Option<u16>,
    /// It is taken to carry no more than this.
    ceiling: u16,
    /// The most that it has been known to carry.
    most: Option<u16>,
    has_shrunk: bool,
    /// These are in the order of the sending ends.
    directions: [Direction; 2],
}

pub struct Mtus {
    links: Vec<LinkMtu>,
    /// Whether the switches' limits may not be those of the links' MTUs.
    is_outdated: bool,
}

impl LinkMtu {
    fn measured(&self) -> Option<u16> {
        let of = |direction: &Direction| match direction.search.result? {
            size if size == direction.largest_probe => Some(self.ceiling),
            size => Some(size),
        };
        self.directions.iter().filter_map(of).min()
    }

    fn known(&self) -> Option<u16> {
        self.measured().or(self.given)
    }

    fn rated(&self) -> u16 {
        self.given.or(self.most).unwrap_or(JUMBO_MTU)
    }
}

impl Direction {
    fn send(
        &mut self,
        numbering: &Numbering,
        link: LinkId,
        from: End,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        self.due_at = now + PATIENCE + numbering.network.link(link).delay.unwrap_or_default();
        let End { switch, port } = from;
        let probes = self.search.send((numbering.node_id(switch), port));
        out.extend(probes.map(|probe| PacketOut { switch, port, frame: probe.frame() }));
    }
}

impl Mtus {
    pub fn new(numbering: &Numbering) -> Self {
        let links = numbering.network.link_ids().map(|link| {
            let (given, ceiling) =
                (numbering.network.link(link).mtu, ceiling(numbering.network.link(link)));
            let direction = |from: End| {
                let largest_probe = largest_probe(&numbering.network, from.switch, ceiling);
                Direction {
                    search: Search::new(largest_probe, given),
                    largest_probe,
                    due_at: Duration::ZERO,
                    timeouts: 0,
                }
            };
            let directions = numbering.network.link(link).ends.map(direction);
            LinkMtu { given, ceiling, most: None, has_shrunk: false, directions }
        });
        Self { links: links.collect(), is_outdated: true }
    }

    /// What each link has been found to carry, or else what the file says.
    pub fn view(&self) -> Vec<Option<u16>> {
        self.links.iter().map(LinkMtu::known).collect()
    }

    pub fn has_shrunk(&self, link: LinkId) -> bool {
        self.links[link.index()].has_shrunk
    }

    /// The limits must follow the new plan's paths if some link has shrunk.
    pub fn replanned(&mut self) {
        self.is_outdated |= self.links.iter().any(|link| link.has_shrunk);
    }

    /// A newly seen switch keeps the limits that it has until the links have been measured. If it has
    /// routes, those limits also tell what an earlier controller had rated its links at.
    pub fn adopt(&mut self, numbering: &Numbering, switch: SwitchId, state: &mut SwitchState) {
        state.keys_of(Table::Limit).collect::<Vec<_>>().iter().for_each(|key| state.keep(key));
        if state.count(Table::Limit) == 0 {
            let least = self.ratings().min().unwrap_or(JUMBO_MTU);
            limits::uniform(numbering, least).into_iter().for_each(|entry| state.desire(entry));
        } else if state.count(Table::CurrentEpoch) > 0 {
            for &(link, _) in numbering.ports(switch) {
                let neighbour = numbering.network.link(link).from(switch)[1].switch;
                let in_use = limits::mtu_towards(state, numbering.node_id(neighbour));
                let most = &mut self.links[link.index()].most;
                *most = in_use.filter(|&mtu| mtu < JUMBO_MTU).max(*most);
            }
        }
        self.is_outdated = true;
    }

    fn ratings(&self) -> impl Iterator<Item = u16> {
        self.links.iter().map(LinkMtu::rated)
    }

    fn rated_paths(&self, numbering: &Numbering) -> PathMtus {
        PathMtus::new(Graph::new(&numbering.network), self.ratings().collect())
    }

    /// Says anew which links have shrunk. Returns whether that has changed.
    fn judge(&mut self, numbering: &Numbering) -> bool {
        let is_short = |link: &LinkMtu| link.measured().is_some_and(|mtu| mtu < link.rated());
        let paths = self.links.iter().any(is_short).then(|| self.rated_paths(numbering));
        let mut has_changed = false;
        for (id, link) in numbering.network.link_ids().zip(&mut self.links) {
            let in_use = paths.as_ref().map(|paths| paths.least_around(id));
            let has_shrunk = link.measured().zip(in_use).is_some_and(|(mtu, in_use)| mtu < in_use);
            has_changed |= std::mem::replace(&mut link.has_shrunk, has_shrunk) != has_shrunk;
        }
        has_changed
    }

    /// Starts the searches that are due. A link that loses frames is measured only once.
    pub fn probe(
        &mut self,
        numbering: &Numbering,
        switches: &Switches,
        trust: &[Trust],
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        for (id, link) in numbering.network.link_ids().zip(&mut self.links) {
            for (direction, &from) in
                link.directions.iter_mut().zip(&numbering.network.link(id).ends)
            {
                let worst =
                    if direction.search.result.is_some() { Trust::Full } else { Trust::Suspect };
                if now >= direction.due_at
                    && trust[id.index()] <= worst
                    && can_probe(numbering, switches, id)
                {
                    direction.timeouts += u32::from(direction.search.is_waiting());
                    direction.search.restart();
                    direction.send(numbering, id, from, now, out);
                }
            }
        }
    }

    /// Returns whether that has changed which links have shrunk.
    pub fn arrived(
        &mut self,
        numbering: &Numbering,
        at: End,
        probe: SizeProbe,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) -> bool {
        let Some(id) = numbering.link_at(at.switch, at.port) else { return false };
        let (ends, count) = (numbering.network.link(id).ends, self.links.len() as u32);
        let (link, side) = (&mut self.links[id.index()], usize::from(ends[0] == at));
        let (before, from) = (link.measured(), ends[side]);
        let direction = &mut link.directions[side];
        if probe.sender != (numbering.node_id(from.switch), from.port) {
            return false;
        }
        let progress = direction.search.receive(probe);
        if progress == Progress::NeedsBatch {
            direction.send(numbering, id, from, now, out);
        }
        if progress != Progress::Over {
            return false;
        }
        // The links take turns, instead of all being rechecked at once.
        let interval = RECHECK_INTERVAL.max(RECHECK_TIME_PER_LINK * count);
        let turn = if before.is_none() { interval * id.0 / count } else { Duration::ZERO };
        direction.due_at = now + interval + turn;
        if link.measured() == before {
            return false;
        }
        (link.most, self.is_outdated) = (link.most.max(link.measured()), true);
        let has_changed = self.judge(numbering);
        report(numbering, id, &self.links[id.index()], before);
        has_changed
    }

    /// Whether the switches have yet to be given limits for the MTUs as they are now known.
    pub fn is_outdated(&self) -> bool {
        self.is_outdated
    }

    /// Whether some link that works is still being measured for the first time.
    pub fn is_measuring(
        &self,
        numbering: &Numbering,
        switches: &Switches,
        trust: &[Trust],
    ) -> bool {
        let is_open = |direction: &Direction| {
            direction.search.result.is_none() && direction.timeouts < MAX_TIMEOUTS
        };
        numbering.network.link_ids().zip(&self.links).any(|(id, link)| {
            link.directions.iter().any(is_open)
                && trust[id.index()] < Trust::None
                && can_probe(numbering, switches, id)
        })
    }

    /// `plan` gives the paths from one switch to another.
    pub fn write_limits(
        &mut self,
        numbering: &Numbering,
        plan: &dyn Fn([SwitchId; 2]) -> Option<PlannedPaths>,
        states: &mut SwitchStates,
        is_seen: impl Fn(SwitchId) -> bool,
    ) {
        self.is_outdated = false;
        let first = self.ratings().next().unwrap_or(JUMBO_MTU);
        let has_shrunk = self.links.iter().any(|link| link.has_shrunk);
        let differ = has_shrunk
            || self.ratings().any(|mtu| mtu != first)
            || numbering.network.hosts.iter().any(|host| host.mtu.is_some());
        let paths = differ.then(|| self.rated_paths(numbering));
        let carried = |link: LinkId| self.links[link.index()].known().unwrap_or(JUMBO_MTU);
        let now = has_shrunk.then(|| {
            PathMtus::new(
                Graph::new(&numbering.network),
                numbering.network.link_ids().map(carried).collect(),
            )
        });
        for switch in numbering.network.switch_ids().filter(|&switch| is_seen(switch)) {
            let wanted = match &paths {
                Some(paths) => {
                    let rated = paths.from(switch);
                    let any = now.as_ref().map_or_else(|| rated.clone(), |now| now.from(switch));
                    let room =
                        |(to, (rated, any))| Room::new(rated, any, || plan([switch, to]), carried);
                    let rooms =
                        numbering.network.switch_ids().zip(rated.into_iter().zip(any)).map(room);
                    limits::entries(numbering, switch, rooms.collect())
                }
                None => limits::uniform(numbering, first),
            };
            let state = &mut states[switch];
            let present: Vec<_> = state.keys_of(Table::Limit).collect();
            present
                .iter()
                .filter(|key| !wanted.contains_key(key))
                .for_each(|key| state.withdraw(key));
            wanted.into_iter().for_each(|entry| state.desire(entry));
        }
    }
}

/// The largest size to try on a link from this switch.
pub fn largest_probe(network: &Network, switch: SwitchId, ceiling: u16) -> u16 {
    ceiling.min(match network.target(switch).profile.kind {
        TargetKind::TofinoPi => LARGEST_PROBE_UNDER_PI,
        _ => u16::MAX,
    })
}

fn ceiling(link: &Link) -> u16 {
    let bits =
        link.bandwidth.map(|rate| rate.bits_per_second() as f64 * LONGEST_SENDING.as_secs_f64());
    link.mtu
        .unwrap_or(bits.map_or(JUMBO_MTU, |bits| (bits / 8.0) as u16).clamp(ROOMY_MTU, JUMBO_MTU))
}

/// A probe is sent at one end and punted at the other.
fn can_probe(numbering: &Numbering, switches: &Switches, link: LinkId) -> bool {
    let ends = numbering.network.link(link).switches();
    ends.into_iter().all(|end| switches.stage(end) >= Some(Stage::Programmed))
}

fn report(numbering: &Numbering, id: LinkId, link: &LinkMtu, before: Option<u16>) {
    let (name, alarms) = (numbering.network.link_name(id), &numbering.alarms);
    let (mtu, rated) = (link.known().unwrap_or(JUMBO_MTU), link.rated());
    let need = match link.given {
        Some(given) if mtu < given => format!("the file gives it an MTU of {given}"),
        None if mtu < MIN_MTU && numbering.destinations.has_ipv6() => {
            format!("IPv6 needs {MIN_MTU} with the fabric's headers")
        }
        None if mtu < rated => {
            format!("packets of {rated} were let into it; if that is meant, give it an `mtu`")
        }
        _ => {
            let cleared = alarms.end("mtu_too_small", &name).then_some("mtu_too_small");
            if before.is_some() || cleared.is_some() {
                info!(cleared, "link {name} now carries {mtu} bytes");
            }
            return;
        }
    };
    let text = format!("link {name} carries {mtu} bytes, and {need}");
    alarms.raise_for("mtu_too_small", &name, &mtu.to_string(), text);
}
