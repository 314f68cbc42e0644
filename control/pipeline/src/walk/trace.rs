//! Follows one given packet from its first switch's policies to its last switch.

use twinpath_model::{Choice, LinkId, Port, SwitchId};
use twinpath_schemes::{Fate, Tag, Walk};

use super::{Forwarding, Packet, Towards};
use crate::{
    destinations::{Destinations, HostIndex},
    ids::PairId,
    tables::{Lookup, encapsulation, explicit_path, group, identity, owner, path_id_swap, prefix},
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
    Explicit { pair: PairId, path_b: bool, port: Port },
}

impl Start {
    pub fn tag(self) -> Option<Tag> {
        match self {
            Self::Tagged(tag) => Some(tag),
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
        is_up: impl Fn(LinkId) -> bool + Copy,
        is_attached: impl Fn(HostIndex) -> bool + Copy,
    ) -> (Choice, Vec<CopyTrace>) {
        let first = &self.switches[from.index()];
        let (location, mut chosen) = (first.locate(packet.dst), packet.choice(first.tables));
        let route = destinations.covering(packet.dst);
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
            let towards = self.towards_host(host.at.switch, Some((host, packet.dst)));
            return (chosen.0, towards.copies(from, packet, chosen, is_up));
        };
        if let Some(last) = self.picked_owner(from, location).filter(|_| chosen != SHORTEST) {
            return (chosen.0, self.towards_host(last, None).copies(from, packet, chosen, is_up));
        }
        let (network, links) = (proxy.alone_in(self.network), self.network.links.len());
        let works = |link: LinkId| match link.index().checked_sub(links) {
            Some(owner) => is_attached(owners[owner]),
            None => is_up(link),
        };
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
        is_up: impl Fn(LinkId) -> bool + Copy,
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
            walk: self.follow(from, start, is_up),
        };
        let starts = self.starts(from, (choice, pair), packet.hash(tables));
        if starts.is_empty() {
            let identity = tables.action(identity::ONLY);
            let in_dscp =
                identity.is_some_and(|identity::Action::Identify { tag_in_dscp, .. }| tag_in_dscp);
            let tag = Tag(if in_dscp { packet.dscp.into() } else { 0 });
            return vec![trace("default", Start::Tagged(tag))];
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
        let Some(ports) = self.first_ports(from, choice, pair) else {
            return self.tags(from, choice, hash).into_iter().map(Start::Tagged).collect();
        };
        let copies = ports.into_iter().zip([choice == Choice::B, true]);
        copies.map(|(port, path_b)| Start::Explicit { pair, path_b, port }).collect()
    }

    pub fn follow(&self, from: SwitchId, start: Start, is_up: impl Fn(LinkId) -> bool) -> Walk {
        match start {
            Start::Tagged(tag) => self.walk(from, tag, is_up),
            Start::Explicit { pair, path_b, port } => {
                self.follow_explicit(from, pair, path_b, port, is_up)
            }
        }
    }

    /// The first port of each copy, if the choice has an explicit path now.
    fn first_ports(&self, from: SwitchId, choice: Choice, pair: PairId) -> Option<Vec<Port>> {
        match self.action(from, |destination| explicit_path::Key { destination, choice, pair })? {
            explicit_path::Action::Send { port } => Some(vec![port]),
            explicit_path::Action::Duplicate { group: id, .. } => {
                let replicas = self.action(from, |_| group::Key { id })?.replicas;
                Some(replicas.iter().map(|replica| replica.port).collect())
            }
            explicit_path::Action::Decline {} => None,
        }
    }

    /// Follows a source route or path IDs for as long as that goes, and then the rules.
    fn follow_explicit(
        &self,
        from: SwitchId,
        pair: PairId,
        path_b: bool,
        first: Port,
        is_up: impl Fn(LinkId) -> bool,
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
        while let Some(link) = port
            .and_then(|port| self.forwarding.link_at(here, port))
            .filter(|&link| is_up(link) && !links.contains(&link))
        {
            links.push(link);
            here = self.forwarding.network.link(link).from(here)[1].switch;
            let swap = path_id.and_then(|id| {
                self.action(here, |destination| path_id_swap::Key { destination, id })
            });
            (path_id, port) = match swap {
                Some(path_id_swap::Action::Swap { id, port }) => (Some(id), Some(port)),
                None => (None, route.get(links.len()).copied()),
            };
            port = port.filter(|_| here != self.destination);
        }
        let rest = self.walk(here, Tag(0), is_up);
        Walk { links: [links, rest.links].concat(), fate: rest.fate }
    }
}
