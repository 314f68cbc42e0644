//! Follows one given packet from its first switch's policies to its last switch.

use std::net::Ipv4Addr;

use twinpath_routing::{Fate, Tag, Walk};
use twinpath_topology::{Choice, LinkId, Port, SwitchId};

use super::{Forwarding, Towards};
use crate::{
    ids::PairId,
    tables::{Lookup, encapsulation, explicit_path, group, identity, path_id_swap, policy},
};

pub struct Packet {
    pub src: Ipv4Addr,
    pub dst: Ipv4Addr,
    pub protocol: u8,
    /// The source port and the destination port. Only TCP, UDP and SCTP have them.
    pub ports: [u16; 2],
    pub dscp: u8,
}

/// Where one copy of a packet goes.
pub struct CopyTrace {
    pub name: &'static str,
    /// A copy on an explicit path has no tag.
    pub tag: Option<Tag>,
    pub walk: Walk,
}

impl Packet {
    fn ports(&self) -> Option<[u16; 2]> {
        twinpath_topology::Protocol(self.protocol).has_ports().then_some(self.ports)
    }

    fn matches(&self, key: &policy::Key) -> bool {
        let policy::Key { src, dst, protocol, dscp, has_ports, src_port, dst_port, priority: _ } =
            key;
        let [own_src_port, own_dst_port] = self.ports().unwrap_or_default();
        src.matches(self.src.to_bits())
            && dst.matches(self.dst.to_bits())
            && protocol.matches(self.protocol)
            && dscp.matches(self.dscp)
            && has_ports.matches(self.ports().is_some())
            && src_port.matches(own_src_port)
            && dst_port.matches(own_dst_port)
    }

    /// This gives what the pipeline's `FlowHash` does.
    fn hash(&self) -> u16 {
        let ports = self.ports().unwrap_or_default().map(u16::to_be_bytes);
        crc32fast::hash(
            &[&self.src.octets()[..], &self.dst.octets(), &[self.protocol], &ports[0], &ports[1]]
                .concat(),
        ) as u16
    }
}

impl<'a> Forwarding<'a> {
    /// What the policies at `from` choose, and where each copy then goes.
    pub fn trace(
        &'a self,
        from: SwitchId,
        packet: &Packet,
        is_up: impl Fn(LinkId) -> bool + Copy,
    ) -> (Choice, Vec<CopyTrace>) {
        let tables = self.switches[from.index()].tables;
        let Some(host) = self.network.owner_of(packet.dst) else {
            let walk = Walk { links: Vec::new(), fate: Fate::NoRoute };
            return (
                Choice::Shortest,
                vec![CopyTrace { name: "default", tag: Some(Tag(0)), walk }],
            );
        };
        let towards = self.towards_host(host.at.switch, Some((host, packet.dst)));
        let policies = tables.entries::<policy::Key>().filter(|(key, _)| packet.matches(key));
        let (choice, pair) = match policies.max_by_key(|(key, _)| key.priority) {
            Some((_, policy::Action::Choose { choice, pair })) if from != host.at.switch => {
                (choice, pair)
            }
            _ => (Choice::Shortest, PairId::TAGS),
        };
        let names: &[_] = match choice {
            Choice::Shortest => &["default"],
            Choice::A => &["a"],
            Choice::B => &["b"],
            Choice::Both => &["a", "b"],
        };

        if let Some(ports) = towards.first_ports(from, choice, pair) {
            let copies = names.iter().zip(ports).map(|(&name, port)| {
                let walk = towards.follow_explicit(from, pair, name == "b", port, is_up);
                CopyTrace { name, tag: None, walk }
            });
            return (choice, copies.collect());
        }
        let by_tag =
            |name, tag| CopyTrace { name, tag: Some(tag), walk: towards.walk(from, tag, is_up) };
        let tags = towards.tags(from, choice, packet.hash());
        if tags.is_empty() {
            let identity = tables.action(identity::ONLY);
            let in_dscp =
                identity.is_some_and(|identity::Action::Identify { tag_in_dscp, .. }| tag_in_dscp);
            return (
                choice,
                vec![by_tag("default", Tag(if in_dscp { packet.dscp.into() } else { 0 }))],
            );
        }
        (choice, names.iter().zip(tags).map(|(&name, tag)| by_tag(name, tag)).collect())
    }
}

impl Towards<'_> {
    /// The first port of each copy, if the choice has an on-demand path now.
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
