//! Follows packets through table entries, as the pipeline would: planned entries or read ones.

mod trace;

use std::{cmp::Reverse, net::Ipv4Addr};

use ipnet::Ipv4Net;
use rustc_hash::FxHashMap;
use twinpath_routing::{Fate, Graph, Hop, Pattern, Tag, Walk};
use twinpath_topology::{Choice, End, Host, LinkId, Network, Port, SwitchId};

pub use self::trace::Packet;
use crate::tables::{
    Action, Key, Table, Tables, Value,
    rows::{self, Epoch, Number},
};

pub struct Forwarding<'a> {
    network: &'a Network,
    graph: Graph,
    switches: Vec<SwitchTables<'a>>,
}

struct SwitchTables<'a> {
    tables: &'a Tables,
    ports: Vec<(Port, LinkId)>,
    /// By destination: epoch, pattern and list, highest priority first.
    rules: FxHashMap<Number, Vec<(Epoch, Pattern, u16)>>,
    lists: FxHashMap<u16, Vec<ListEntry>>,
}

struct ListEntry {
    /// The links that it matches on, and whether each must be dead.
    conditions: Vec<(LinkId, bool)>,
    /// `None` if it leads to a port without a link.
    hop: Option<Hop>,
}

/// Every switch's entries for one destination.
pub struct Towards<'a> {
    forwarding: &'a Forwarding<'a>,
    destination: SwitchId,
    /// Whether the destination's own tables deliver to its host.
    delivers: bool,
    /// What each switch calls the destination, if it knows it.
    numbers: Vec<Option<Number>>,
    rules: Vec<Vec<(Epoch, Pattern, &'a [ListEntry])>>,
}

impl<'a> Forwarding<'a> {
    /// `tables` has each switch's, in the network's order.
    pub fn new(network: &'a Network, tables: &'a [Tables]) -> Self {
        let mut ports = vec![Vec::new(); network.switches.len()];
        for link in network.link_ids() {
            network
                .link(link)
                .ends
                .iter()
                .for_each(|&End { switch, port }| ports[switch.index()].push((port, link)));
        }
        let switches =
            tables.iter().zip(ports).map(|(tables, ports)| SwitchTables::new(tables, &ports));
        Self { network, switches: switches.collect(), graph: Graph::new(network) }
    }

    fn link_at(&self, switch: SwitchId, port: Port) -> Option<LinkId> {
        self.switches[switch.index()]
            .ports
            .iter()
            .find(|(known, _)| *known == port)
            .map(|&(_, link)| link)
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// For packets to the first host of `destination` or, if it has none, to the switch as such.
    pub fn towards(&'a self, destination: SwitchId) -> Towards<'a> {
        let host = self.network.hosts.iter().find(|host| host.at.switch == destination);
        self.towards_host(destination, host.map(|host| (host, host.ip.addr())))
    }

    fn towards_host(
        &'a self,
        destination: SwitchId,
        host: Option<(&Host, Ipv4Addr)>,
    ) -> Towards<'a> {
        let last = &self.switches[destination.index()];
        let own_number = last
            .tables
            .get(&rows::identity_key())
            .and_then(|identity| identity.of(Action::Identify));
        let number = |switch: &SwitchTables<'_>| match host {
            Some((_, address)) => switch.locate(address)?.of(Action::Remote),
            None => own_number,
        };
        let numbers: Vec<_> = self
            .switches
            .iter()
            .map(|switch| number(switch).map(|[number]| Number(number as u16)))
            .collect();
        let rules = self.switches.iter().zip(&numbers).map(|(switch, number)| {
            let rules = number.and_then(|number| switch.rules.get(&number)).into_iter().flatten();
            rules
                .map(|&(epoch, pattern, list)| {
                    (epoch, pattern, switch.lists.get(&list).map_or(&[][..], Vec::as_slice))
                })
                .collect()
        });
        let delivers = host.is_none_or(|(host, address)| {
            last.locate(address).and_then(|value| value.of(Action::Local))
                == Some([host.at.port.0.into()])
        });
        Towards { forwarding: self, destination, delivers, rules: rules.collect(), numbers }
    }
}

impl<'a> SwitchTables<'a> {
    fn new(tables: &'a Tables, ports: &[(Port, LinkId)]) -> Self {
        let link_at = |port: u64| {
            ports.iter().find(|(known, _)| u64::from(known.0) == port).map(|&(_, link)| link)
        };
        let bit_of = |port: Port| {
            tables.get(&rows::side_key(port))?.of(Action::FabricPort).map(|[_, bit]| bit)
        };
        let bits: Vec<_> =
            ports.iter().filter_map(|&(port, link)| Some((bit_of(port)?, link))).collect();
        let mut entries: Vec<(&Key, &Value)> = tables
            .iter()
            .filter(|(key, _)| matches!(key.table, Table::Rule | Table::NextHop))
            .collect();
        entries.sort_unstable_by_key(|(key, _)| (Reverse(key.priority), **key));

        let mut this = Self {
            tables,
            ports: ports.to_vec(),
            rules: FxHashMap::default(),
            lists: FxHashMap::default(),
        };
        for (key, action) in entries {
            let [first, second] = key.values();
            let (value, mask) = key.fields().last().unwrap_or_default();
            if let Some([_, list]) = action.of(Action::UseList) {
                let pattern = Pattern { value: value as u16, mask: mask as u16 };
                this.rules.entry(Number(first as u16)).or_default().push((
                    Epoch(second as u8),
                    pattern,
                    list as u16,
                ));
                continue;
            }
            let set_tag = action.of(Action::Repair).map(|[_, tag]| Tag(tag as u16));
            let hop = action
                .parameters
                .first()
                .and_then(|&port| link_at(port))
                .map(|link| Hop { link, set_tag });
            let conditions = bits
                .iter()
                .filter(|(bit, _)| mask & bit != 0)
                .map(|&(bit, link)| (link, value & bit != 0));
            this.lists
                .entry(first as u16)
                .or_default()
                .push(ListEntry { conditions: conditions.collect(), hop });
        }
        this
    }

    fn locate(&self, address: Ipv4Addr) -> Option<&Value> {
        std::iter::successors(Some(Ipv4Net::from(address)), Ipv4Net::supernet)
            .find_map(|net| self.tables.get(&rows::prefix_key(net)))
    }
}

impl Towards<'_> {
    fn epoch(&self, source: SwitchId) -> Option<Epoch> {
        let current = self.forwarding.switches[source.index()]
            .tables
            .get(&rows::current_key(self.numbers[source.index()]?))?;
        current.of(Action::SetEpoch).map(|[epoch]| Epoch(epoch as u8))
    }

    /// The tags that `source` gives a packet of this choice: two for `both`, and none if it has
    /// no entry for it. A hashed tag takes its bits from `hash`.
    pub fn tags(&self, source: SwitchId, choice: Choice, hash: u16) -> Vec<Tag> {
        let key = self.numbers[source.index()]
            .zip(self.epoch(source))
            .map(|(number, epoch)| rows::tagged_key(number, epoch, choice));
        let Some(value) =
            key.and_then(|key| self.forwarding.switches[source.index()].tables.get(&key))
        else {
            return Vec::new();
        };
        match (value.of(Action::PushTag), value.of(Action::PushBoth)) {
            (Some([tag, 0]), _) => vec![Tag(tag as u16)],
            (Some([_, hashed_bits]), _) => vec![Tag(hash & hashed_bits as u16)],
            (_, both) => {
                both.into_iter().flat_map(|[a, b]| [Tag(a as u16), Tag(b as u16)]).collect()
            }
        }
    }

    /// The bits of the tag that some rule looks at.
    pub fn tag_mask(&self) -> u16 {
        self.rules.iter().flatten().fold(0, |mask, (_, pattern, _)| mask | pattern.mask)
    }

    pub fn walk(&self, source: SwitchId, tag: Tag, is_up: impl Fn(LinkId) -> bool) -> Walk {
        let epoch = self.epoch(source);
        let mut walk =
            Walk::follow(&self.forwarding.graph, [source, self.destination], tag, |switch, tag| {
                let mut rules = self.rules[switch.index()].iter();
                let (_, _, list) = rules
                    .find(|&&(own, pattern, _)| Some(own) == epoch && pattern.matches(tag))
                    .ok_or(Fate::NoRoute)?;
                let entry = list.iter().find(|entry| {
                    entry.conditions.iter().all(|&(link, is_dead)| is_up(link) != is_dead)
                });
                entry
                    .and_then(|entry| entry.hop)
                    .filter(|hop| is_up(hop.link))
                    .ok_or(Fate::NoLiveHop)
            });
        if walk.fate == Fate::Delivered && !self.delivers {
            walk.fate = Fate::NoRoute;
        }
        walk
    }
}
