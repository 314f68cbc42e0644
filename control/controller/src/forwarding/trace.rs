//! One given packet, from its first switch's policies to its last switch.

use std::net::Ipv4Addr;

use twinpath_routing::{Fate, Tag, Walk};
use twinpath_topology::{Choice, LinkId, Port, SwitchId};

use super::{Forwarding, Towards};
use crate::tables::{Action, Table, Value, rows};

pub struct Packet {
    pub src: Ipv4Addr,
    pub dst: Ipv4Addr,
    pub protocol: u8,
    /// Source and destination. Only TCP, UDP and SCTP have them.
    pub ports: [u16; 2],
    pub dscp: u8,
}

/// A copy's name, its tag unless it is on an on-demand path, and its way.
type Way = (&'static str, Option<Tag>, Walk);

impl Packet {
    fn ports(&self) -> Option<[u16; 2]> {
        twinpath_topology::Protocol(self.protocol).has_ports().then_some(self.ports)
    }

    /// As the pipeline's `FlowHash`.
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
    pub(crate) fn trace(
        &'a self,
        from: SwitchId,
        packet: &Packet,
        is_up: impl Fn(LinkId) -> bool + Copy,
    ) -> (Choice, Vec<Way>) {
        let tables = self.switches[from.index()].tables;
        let Some(host) = self.network.owner_of(packet.dst) else {
            return (
                Choice::Shortest,
                vec![("default", Some(Tag(0)), Walk { links: Vec::new(), fate: Fate::NoRoute })],
            );
        };
        let towards = self.towards_host(host.at.switch, Some((host, packet.dst)));
        let [src_port, dst_port] = packet.ports().unwrap_or_default().map(u64::from);
        let [src, dst] = [packet.src, packet.dst].map(|address| address.to_bits().into());
        let fields = [
            src,
            dst,
            packet.protocol.into(),
            packet.dscp.into(),
            packet.ports().is_some().into(),
            src_port,
            dst_port,
        ];
        let policy = tables
            .iter()
            .filter(|(key, _)| key.table == Table::Policy && key.matches(&fields))
            .max_by_key(|(key, _)| key.priority);
        let [choice, pair] = policy
            .and_then(|(_, value)| value.of(Action::Choose))
            .filter(|_| from != host.at.switch)
            .unwrap_or_default();
        let choice = rows::choice(choice).unwrap_or_default();
        let names: &[_] = match choice {
            Choice::Shortest => &["default"],
            Choice::A => &["a"],
            Choice::B => &["b"],
            Choice::Both => &["a", "b"],
        };

        let pair = rows::PairId(pair as u8);
        if let Some(ports) = towards.pinned_ports(from, choice, pair) {
            let copies = names.iter().zip(ports).map(|(&name, port)| {
                (
                    name,
                    None,
                    towards.follow_pinned(from, pair, usize::from(name == "b"), port, is_up),
                )
            });
            return (choice, copies.collect());
        }
        let tags = towards.tags(from, choice, packet.hash());
        if tags.is_empty() {
            let in_dscp = tables
                .get(&rows::identity_key())
                .and_then(|value| value.of(Action::Identify))
                .is_some_and(|[.., in_dscp]: [u64; 4]| in_dscp == 1);
            let tag = Tag(if in_dscp { packet.dscp.into() } else { 0 });
            return (choice, vec![("default", Some(tag), towards.walk(from, tag, is_up))]);
        }
        (
            choice,
            names
                .iter()
                .zip(tags)
                .map(|(&name, tag)| (name, Some(tag), towards.walk(from, tag, is_up)))
                .collect(),
        )
    }
}

impl Towards<'_> {
    fn entry(
        &self,
        switch: SwitchId,
        key: impl FnOnce(rows::Number) -> crate::tables::Key,
    ) -> Option<&Value> {
        self.forwarding.switches[switch.index()].tables.get(&key(self.numbers[switch.index()]?))
    }

    /// The first port of each copy, if the choice has an on-demand path now.
    fn pinned_ports(
        &self,
        from: SwitchId,
        choice: Choice,
        pair: rows::PairId,
    ) -> Option<Vec<Port>> {
        let pinned = self.entry(from, |number| rows::pinned_key(number, choice, pair))?;
        let ports = match pinned.of(Action::PinBoth) {
            Some([group]) => {
                &self.entry(from, |_| crate::tables::Key::exact(Table::Group, [group]))?.parameters
                    [..]
            }
            None => pinned.parameters.get(..1)?,
        };
        Some(ports.iter().map(|&port| Port(port as u16)).collect())
    }

    /// By source route or swap for as long as that goes, and then by the rules.
    fn follow_pinned(
        &self,
        from: SwitchId,
        pair: rows::PairId,
        path: usize,
        first: Port,
        is_up: impl Fn(LinkId) -> bool,
    ) -> Walk {
        let (network, stamp) = (
            self.forwarding.network,
            self.entry(from, |number| rows::stamp_key(number, path, first, pair)),
        );
        let route: Vec<_> = stamp
            .filter(|stamp| stamp.action == Action::PushSourceRoute)
            .map(|stamp| rows::route_ports(&stamp.parameters))
            .unwrap_or_default();
        let mut id = stamp.and_then(|stamp| stamp.of(Action::PushPathId)).map(|[id]| id as u32);
        let (mut here, mut port, mut links) = (from, Some(first), Vec::new());
        while let Some(link) = port
            .and_then(|port| self.forwarding.link_at(here, port))
            .filter(|&link| is_up(link) && !links.contains(&link))
        {
            links.push(link);
            here = network.link(link).from(here)[1].switch;
            let swap = id.and_then(|id| {
                self.entry(here, |number| rows::swap_key(number, id))?.of(Action::Swap)
            });
            id = swap.map(|[id, _]| id as u32);
            port = swap
                .map(|[_, port]| Port(port as u16))
                .or(route.get(links.len()).copied())
                .filter(|_| here != self.destination);
        }
        let rest = self.walk(here, Tag(0), is_up);
        Walk { links: [links, rest.links].concat(), fate: rest.fate }
    }
}
