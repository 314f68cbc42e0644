//! Follows one given packet from its first switch's policies to its last switch.

use twinpath_model::{Choice, Port, SwitchId, ip::is_forwarded};
use twinpath_schemes::{Fate, Tag, Walk};

use super::{Forwarding, Packet, Towards, Wires, live_entry, wires::WithOwners};
use crate::{
    destinations::{Destinations, HostIndex},
    frames::probe::Vector,
    ids::{GroupId, PairId},
    tables::{
        Lookup, encapsulation, explicit_path, group, identity, owner, path_id_swap, path_tag,
        prefix,
    },
};

const SHORTEST: (Choice, PairId) = (Choice::Shortest, PairId::TAGS);

/// Where one copy of a packet goes.
pub struct CopyTrace {
    pub name: &'static str,
    /// A copy on an explicit path has no tag.
    pub tag: Option<Tag>,
    pub walk: Walk,
}

/// How one copy of a packet leaves its first switch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Start {
    Tagged(Tag),
    /// A copy of a duplicated packet leaves by this port, whether or not that is dead.
    Copy {
        tag: Tag,
        port: Port,
    },
    /// `twin` is the port of the other copy, if the packet is duplicated. A lone copy has its own.
    Explicit {
        pair: PairId,
        path_b: bool,
        port: Port,
        twin: Option<Port>,
    },
}

impl Start {
    pub fn tag(self) -> Option<Tag> {
        match self {
            Self::Tagged(tag) | Self::Copy { tag, .. } => Some(tag),
            Self::Explicit { .. } => None,
        }
    }
}

impl<'a> Forwarding<'a> {
    /// What the policies at `from` choose, and where each copy then goes. `is_attached` tells
    /// whether the link of a shared prefix's owner works.
    pub fn trace(
        &'a self,
        destinations: &Destinations,
        from: SwitchId,
        packet: &Packet,
        wires: impl Wires,
        is_attached: impl Fn(HostIndex) -> bool + Copy,
    ) -> (Choice, Vec<CopyTrace>) {
        let first = &self.switches[from.index()];
        let (location, mut chosen) = (first.locate(packet.dst), packet.choice(first.tables));
        let route = destinations
            .covering(packet.dst)
            .filter(|_| [packet.src, packet.dst].into_iter().all(is_forwarded));
        let Some((net, owners)) = route.filter(|_| location != Some(prefix::Action::Connected {}))
        else {
            let walk = Walk { links: Vec::new(), fate: Fate::NoRoute };
            let copy = CopyTrace { name: "default", tag: Some(Tag(0)), walk };
            return (Choice::Shortest, vec![copy]);
        };
        let Some((_, proxy)) = destinations.proxy_of(owners) else {
            let host = &self.network.hosts[owners[0]];
            if from == host.at.switch {
                chosen = SHORTEST;
            }
            let towards = self.towards_host(host.at.switch, Some((host, packet.dst.into())));
            return (chosen.0, towards.copies(from, packet, chosen, wires));
        };
        if let Some(last) = self.picked_owner(from, location).filter(|_| chosen.0.takes_a_or_b()) {
            let mut towards = self.towards_host(last, None);
            towards.epoch_ids = self.node_ids(packet.dst.into());
            let at_last =
                owners.iter().filter(|&&owner| self.network.hosts[owner].at.switch == last);
            towards.delivers = at_last.copied().take(1).any(is_attached);
            return (chosen.0, towards.copies(from, packet, chosen, wires));
        }
        let (network, links) = (proxy.alone_in(self.network), self.network.links.len());
        let works =
            WithOwners { wires, links, is_attached: |place: usize| is_attached(owners[place]) };
        let forwarding = Forwarding::new(&network, self.tables);
        let mut copies = forwarding.towards_proxy(net).copies(from, packet, SHORTEST, works);
        copies.iter_mut().for_each(|copy| copy.walk.links.retain(|link| link.index() < links));
        (Choice::Shortest, copies)
    }

    /// The switch at which `from` ends paths a and b to a shared prefix.
    fn picked_owner(&self, from: SwitchId, location: Option<prefix::Action>) -> Option<SwitchId> {
        let prefix::Action::Shared { proxy } = location? else { return None };
        let owner::Action::Pick { destination } =
            self.tables[from.index()].action(owner::Key { proxy })?;
        self.network.switch_ids().find(|switch| {
            let identity = self.tables[switch.index()].action(identity::ONLY);
            identity
                .is_some_and(|identity::Action::Identify { node_id, .. }| node_id == destination)
        })
    }
}

impl Towards<'_> {
    fn copies(
        &self,
        from: SwitchId,
        packet: &Packet,
        (choice, pair): (Choice, PairId),
        wires: impl Wires,
    ) -> Vec<CopyTrace> {
        let tables = &self.forwarding.tables[from.index()];
        let names: &[_] = match choice {
            Choice::A => &["a"],
            Choice::B => &["b"],
            Choice::Both => &["a", "b"],
            _ => &["default"],
        };
        let trace = |name, start: Start| CopyTrace {
            name,
            tag: start.tag(),
            walk: self.follow(from, start, wires),
        };
        let starts = self.starts(from, (choice, pair), packet.hash(tables));
        if starts.is_empty() {
            let identity = tables.action(identity::ONLY);
            let in_dscp =
                identity.is_some_and(|identity::Action::Identify { tag_in_dscp, .. }| tag_in_dscp);
            let tag = Tag(if in_dscp { packet.dscp.into() } else { 0 });
            return vec![trace("default", Start::Tagged(tag))];
        }
        if let Start::Explicit { twin: Some(_), .. } = starts[0]
            && self.leaves_by_rules(from, starts[0], wires)
        {
            return vec![trace("default", Start::Tagged(Tag(0)))];
        }
        names.iter().zip(starts).map(|(&name, start)| trace(name, start)).collect()
    }

    /// How `from` starts each copy of a packet: on explicit paths if it has those, or else with its
    /// [tags](Self::tags).
    pub fn starts(
        &self,
        from: SwitchId,
        (choice, pair): (Choice, PairId),
        hash: u16,
    ) -> Vec<Start> {
        let explicit = |path_b, port, twin| Start::Explicit { pair, path_b, port, twin };
        match self.action(from, |destination| explicit_path::Key { destination, choice, pair }) {
            Some(explicit_path::Action::Send { port }) => {
                vec![explicit(choice == Choice::B, port, None)]
            }
            Some(explicit_path::Action::Duplicate { group, .. }) => {
                let ports = self.ports_of(from, group);
                let copies = ports.iter().zip(ports.iter().rev()).zip([false, true]);
                copies.map(|((&port, &twin), path_b)| explicit(path_b, port, Some(twin))).collect()
            }
            Some(explicit_path::Action::Decline {}) | None => match self.path_tag(from, choice) {
                Some(path_tag::Action::PushBoth { tag_a, tag_b, group }) => {
                    let ports = self.ports_of(from, group).into_iter();
                    ports.zip([tag_a, tag_b]).map(|(port, tag)| Start::Copy { tag, port }).collect()
                }
                _ => self.tags(from, choice, hash).into_iter().map(Start::Tagged).collect(),
            },
        }
    }

    fn ports_of(&self, switch: SwitchId, id: GroupId) -> Vec<Port> {
        let replicas =
            self.action(switch, |_| group::Key { id }).into_iter().flat_map(|it| it.replicas);
        replicas.map(|replica| replica.port).collect()
    }

    pub fn follow(&self, from: SwitchId, start: Start, wires: impl Wires) -> Walk {
        match start {
            Start::Tagged(tag) => self.walk(from, tag, wires),
            Start::Copy { tag, port } => self.leave_by(from, port, wires, |next| {
                self.walk_from(next, (self.epoch(from), tag), Vector::Confirmed, wires)
            }),
            Start::Explicit { .. } if self.leaves_by_rules(from, start, wires) => {
                self.walk(from, Tag(0), wires)
            }
            Start::Explicit { pair, path_b, port, twin } => {
                let vector = if twin.is_some() { Vector::Confirmed } else { Vector::Suspect };
                self.follow_explicit(from, (pair, path_b, port), vector, wires)
            }
        }
    }

    /// Sends a packet into a port, and lets it `go_on` from the switch that it reaches.
    fn leave_by(
        &self,
        from: SwitchId,
        port: Port,
        wires: impl Wires,
        go_on: impl FnOnce(SwitchId) -> Walk,
    ) -> Walk {
        let Some(link) = self.forwarding.link_at(from, port).filter(|&link| wires.works(link))
        else {
            return Walk { links: Vec::new(), fate: Fate::NoLiveHop };
        };
        let mut walk = go_on(self.forwarding.graph.across(link, from));
        walk.links.insert(0, link);
        walk
    }

    fn is_marked(&self, switch: SwitchId, port: Port, vector: Vector, wires: impl Wires) -> bool {
        self.forwarding
            .link_at(switch, port)
            .is_none_or(|link| wires.is_marked(switch, link, vector))
    }

    /// Whether the first switch sends one copy by the rules, since the first links of its explicit paths
    /// are all marked. It still duplicates if the rules have no live link either.
    fn leaves_by_rules(&self, from: SwitchId, start: Start, wires: impl Wires) -> bool {
        let Start::Explicit { port, twin, .. } = start else { return false };
        let is_marked = |link| wires.is_marked(from, link, Vector::Suspect);
        let rule = self.rule(from, self.epoch(from), Tag(0));
        [port]
            .into_iter()
            .chain(twin)
            .all(|port| self.is_marked(from, port, Vector::Suspect, wires))
            && (twin.is_none()
                || rule.is_some_and(|(_, list)| {
                    live_entry(list, is_marked).is_some_and(|it| it.hop.is_some())
                }))
    }

    /// Follows a source route or path IDs for as long as that goes, and then the rules.
    fn follow_explicit(
        &self,
        from: SwitchId,
        (pair, path_b, first): (PairId, bool, Port),
        vector: Vector,
        wires: impl Wires,
    ) -> Walk {
        let option = self.action(from, |destination| encapsulation::Key {
            destination,
            path_b,
            port: first,
            pair,
        });
        let route = option.and_then(encapsulation::Action::route).unwrap_or_default();
        let mut path_id = match option {
            Some(encapsulation::Action::PushPathId { id }) => Some(id),
            _ => None,
        };
        let (mut here, mut port, mut links) = (from, Some(first), Vec::new());
        while let Some(link) = port.and_then(|port| self.forwarding.link_at(here, port)) {
            if !wires.works(link) || links.contains(&link) {
                let fate = if wires.works(link) { Fate::Loop } else { Fate::NoLiveHop };
                return Walk { links, fate };
            }
            links.push(link);
            here = self.forwarding.network.link(link).from(here)[1].switch;
            let swap = path_id.and_then(|id| {
                self.action(here, |destination| path_id_swap::Key { destination, id })
            });
            (path_id, port) = match swap {
                Some(path_id_swap::Action::Swap { id, port }) => (Some(id), Some(port)),
                None => (None, route.get(links.len()).copied()),
            };
            port = port.filter(|&port| {
                here != self.destination && !self.is_marked(here, port, vector, wires)
            });
        }
        let rest = self.walk_from(here, (self.epoch(here), Tag(0)), vector, wires);
        Walk { links: [links, rest.links].concat(), fate: rest.fate }
    }
}
