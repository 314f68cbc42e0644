//! Follows packets through table entries, as the pipeline would: planned entries or read ones.

mod addresses;
mod holders;
mod packet;
mod trace;
mod wires;

use std::{cell::Cell, cmp::Reverse, collections::BTreeSet, net::IpAddr, sync::LazyLock};

use ipnet::IpNet;
use rustc_hash::FxHashMap;
use twinpath_model::{COUNTABLE_REPAIRS, Choice, End, Host, LinkId, Network, Port, SwitchId};
use twinpath_schemes::{Fate, Graph, Hop, MAX_REPAIRS, Pattern, Tag, Walk, classes};

pub use self::{
    addresses::Owned,
    holders::as_held,
    packet::Packet,
    trace::{CopyTrace, Start},
    wires::Wires,
};
use crate::{
    frames::probe::Vector,
    ids::{Epoch, ListId, NodeId},
    tables::{
        Lookup, TableKey, Tables, Ternary, current_epoch, identity, next_hop, path_tag, port_role,
        prefix, rule,
    },
};

pub struct Forwarding<'a> {
    network: &'a Network,
    tables: &'a [Tables],
    graph: Graph,
    switches: Vec<SwitchTables<'a>>,
}

struct SwitchTables<'a> {
    tables: &'a Tables,
    ports: Vec<(Port, LinkId)>,
    /// Each destination's rules come with the highest priority first.
    rules: FxHashMap<NodeId, Vec<Rule<ListId>>>,
    lists: FxHashMap<ListId, Vec<ListEntry>>,
    /// The tags of balanced traffic, by destination and epoch.
    buckets: FxHashMap<(NodeId, Option<Epoch>), Vec<Bucket>>,
}

/// A rule without an epoch matches any, and one without a first port and a list drops the packet.
type Rule<List> = (Option<Epoch>, Pattern, Option<(Port, List)>);

type Bucket = (Ternary, path_tag::Action);

struct ListEntry {
    /// The links that it matches on, and whether each must be dead.
    conditions: Vec<(LinkId, bool)>,
    /// This is `None` if the entry leads to a port without a link.
    hop: Option<Hop>,
    /// A packet that has had this many repairs gets no new tag here.
    most_repairs: usize,
}

/// Every switch's entries for one destination.
pub struct Towards<'a> {
    forwarding: &'a Forwarding<'a>,
    destination: SwitchId,
    /// The addresses that it was made for.
    pub prefix: Option<IpNet>,
    /// Whether the destination's own tables deliver to its host.
    delivers: bool,
    /// What each switch calls the destination, if it knows it.
    node_ids: Vec<Option<NodeId>>,
    /// What each switch picks the epoch by: the same, or the proxy node of an owner's prefix.
    epoch_ids: Vec<Option<NodeId>>,
    rules: Vec<Vec<Rule<&'a [ListEntry]>>>,
}

impl<'a> Forwarding<'a> {
    /// `tables` has each switch's, in the network's order. A proxy node at the end needs none.
    pub fn new(network: &'a Network, tables: &'a [Tables]) -> Self {
        static NONE: LazyLock<Tables> = LazyLock::new(Tables::default);
        let mut ports = vec![Vec::new(); network.switches.len()];
        for link in network.link_ids() {
            network
                .link(link)
                .ends
                .iter()
                .for_each(|&End { switch, port }| ports[switch.index()].push((port, link)));
        }
        let switches = tables.iter().chain([&*NONE]).zip(ports);
        let switches = switches.map(|(tables, ports)| SwitchTables::new(tables, &ports));
        Self { network, tables, switches: switches.collect(), graph: Graph::new(network) }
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

    /// Follows packets to the first host of `destination` or, if it has none, to the switch as such.
    pub fn towards(&'a self, destination: SwitchId) -> Towards<'a> {
        let host = self.network.hosts.iter().find(|host| host.at.switch == destination);
        self.towards_host(destination, host.map(|host| (host, IpAddr::from(host.ip.addr()).into())))
    }

    fn towards_host(&'a self, destination: SwitchId, host: Option<(&Host, IpNet)>) -> Towards<'a> {
        if let Some((host, net)) = host {
            return self.towards_node(destination, self.delivers(host, net), self.node_ids(net));
        }
        let identity = self.switches[destination.index()].tables.action(identity::ONLY);
        let own_id = identity.map(|identity::Action::Identify { node_id, .. }| node_id);
        self.towards_node(destination, true, vec![own_id; self.switches.len()])
    }

    /// Follows packets for a shared prefix, in a network whose last switch is its proxy.
    pub fn towards_proxy(&'a self, net: IpNet) -> Towards<'a> {
        self.towards_node(SwitchId::new(self.switches.len() - 1), true, self.node_ids(net))
    }

    fn delivers(&self, host: &Host, net: IpNet) -> bool {
        let action = self.switches[host.at.switch.index()].locate(net);
        match action {
            Some(prefix::Action::Local { port, .. }) => port == host.at.port,
            other => host.is_lan && other == Some(prefix::Action::Lan {}),
        }
    }

    /// The node that each switch leads a prefix to.
    fn node_ids(&self, net: IpNet) -> Vec<Option<NodeId>> {
        self.switches.iter().map(|switch| switch.locate(net)?.destination()).collect()
    }

    fn towards_node(
        &'a self,
        destination: SwitchId,
        delivers: bool,
        node_ids: Vec<Option<NodeId>>,
    ) -> Towards<'a> {
        let rules = self.switches.iter().zip(&node_ids).map(|(switch, id)| {
            let rules = id.and_then(|id| switch.rules.get(&id)).into_iter().flatten();
            rules
                .map(|&(epoch, pattern, list)| {
                    let entries = |(port, list)| {
                        (port, switch.lists.get(&list).map_or(&[][..], Vec::as_slice))
                    };
                    (epoch, pattern, list.map(entries))
                })
                .collect()
        });
        let (rules, epoch_ids) = (rules.collect(), node_ids.clone());
        Towards {
            forwarding: self,
            destination,
            prefix: None,
            delivers,
            rules,
            node_ids,
            epoch_ids,
        }
    }
}

impl<'a> SwitchTables<'a> {
    fn new(tables: &'a Tables, ports: &[(Port, LinkId)]) -> Self {
        let link_at =
            |port: Port| ports.iter().find(|(known, _)| *known == port).map(|&(_, link)| link);
        let bit_of =
            |&(port, link): &(Port, LinkId)| match tables.action(port_role::Key { port })? {
                port_role::Action::Fabric { port_bit, .. }
                | port_role::Action::Owner { port_bit, .. } => Some((port_bit, link)),
                port_role::Action::Host { .. } | port_role::Action::Lan { .. } => None,
            };
        let bits: Vec<_> = ports.iter().filter_map(bit_of).collect();

        let mut found: Vec<_> = tables.entries::<rule::Key>().collect();
        found.sort_by_cached_key(|(key, _)| (Reverse(key.priority), key.pack()));
        let mut rules = FxHashMap::<_, Vec<_>>::default();
        for (key, action) in found {
            let id = match action {
                rule::Action::UseList { first_port, id } => Some((first_port, id)),
                rule::Action::CutOff {} => None,
            };
            rules.entry(key.destination).or_default().push((key.epoch, key.tag, id));
        }

        let mut found: Vec<_> = tables.entries::<next_hop::Key>().collect();
        found.sort_by_cached_key(|(key, _)| (Reverse(key.priority), key.pack()));
        let mut lists = FxHashMap::<_, Vec<_>>::default();
        for (next_hop::Key { list, dead_ports, .. }, action) in found {
            let (port, set_tag, most_repairs) = match action {
                next_hop::Action::Forward { port } => (port, None, usize::MAX),
                next_hop::Action::Repair { port, tag } => (port, Some(tag), MAX_REPAIRS),
                next_hop::Action::RepairThrice { port, tag } => {
                    (port, Some(tag), COUNTABLE_REPAIRS)
                }
            };
            let watched = bits.iter().filter(|(bit, _)| dead_ports.mask & bit != 0);
            let conditions =
                watched.map(|&(bit, link)| (link, dead_ports.value & bit != 0)).collect();
            let hop = link_at(port).map(|link| Hop { link, set_tag });
            lists.entry(list).or_default().push(ListEntry { conditions, hop, most_repairs });
        }

        let mut buckets = FxHashMap::<_, Vec<_>>::default();
        for (key, action) in
            tables.entries::<path_tag::Key>().filter(|(key, _)| key.choice == Choice::Balanced)
        {
            buckets.entry((key.destination, key.epoch)).or_default().push((key.bucket, action));
        }
        Self { tables, ports: ports.to_vec(), rules, lists, buckets }
    }

    fn locate(&self, net: impl Into<IpNet>) -> Option<prefix::Action> {
        std::iter::successors(Some(net.into()), IpNet::supernet)
            .find_map(|net| prefix::action(self.tables, net))
    }
}

impl Towards<'_> {
    /// Looks a key up on `switch`. `key` is given that switch's ID for the destination.
    fn action<K: TableKey>(
        &self,
        switch: SwitchId,
        key: impl FnOnce(NodeId) -> K,
    ) -> Option<K::Action> {
        self.forwarding.switches[switch.index()].tables.action(key(self.node_ids[switch.index()]?))
    }

    fn epoch(&self, source: SwitchId) -> Epoch {
        let tables = &self.forwarding.switches[source.index()].tables;
        let keys = [self.epoch_ids[source.index()], None].map(current_epoch::key);
        let current = keys.into_iter().find_map(|key| tables.action(key));
        current.map_or(Epoch::BASE, |current_epoch::Action::SetEpoch { epoch }| epoch)
    }

    fn path_tag(&self, source: SwitchId, choice: Choice) -> Option<path_tag::Action> {
        [Some(self.epoch(source)), None].into_iter().find_map(|epoch| {
            self.action(source, |destination| path_tag::key(destination, epoch, choice))
        })
    }

    /// The entries for balanced traffic, with those of the source's epoch first.
    fn buckets(&self, source: SwitchId) -> impl Iterator<Item = &Bucket> {
        let (all, destination) =
            (&self.forwarding.switches[source.index()].buckets, self.node_ids[source.index()]);
        [Some(self.epoch(source)), None]
            .into_iter()
            .filter_map(move |epoch| all.get(&(destination?, epoch)))
            .flatten()
    }

    /// The tags that `source` may give balanced traffic.
    pub fn balanced_tags(&self, source: SwitchId) -> BTreeSet<Tag> {
        let hashes = self.buckets(source).map(|(bucket, _)| bucket.value as u16);
        hashes.flat_map(|hash| self.tags(source, Choice::Balanced, hash)).collect()
    }

    /// The tags that `source` gives a packet of this choice: two for `both`, and none if it has
    /// no entry for it. A hashed tag takes its bits from `hash`.
    pub fn tags(&self, source: SwitchId, choice: Choice, hash: u16) -> Vec<Tag> {
        let action = match choice {
            Choice::Balanced => {
                self.buckets(source).find(|(bucket, _)| bucket.matches(hash)).map(|found| found.1)
            }
            _ => self.path_tag(source, choice),
        };
        match action {
            Some(path_tag::Action::PushTag { tag, hashed_bits: 0 }) => vec![tag],
            Some(path_tag::Action::PushTag { hashed_bits, .. }) => vec![Tag(hash & hashed_bits)],
            Some(path_tag::Action::PushBoth { tag_a, tag_b, .. }) => vec![tag_a, tag_b],
            Some(path_tag::Action::KeepTag {}) | None => Vec::new(),
        }
    }

    /// The bits of the tag that `source` takes from the hash, for a packet of this choice.
    pub fn hashed_bits(&self, source: SwitchId, choice: Choice) -> u16 {
        match self.path_tag(source, choice) {
            Some(path_tag::Action::PushTag { hashed_bits, .. }) => hashed_bits,
            _ => 0,
        }
    }

    /// Follows a packet that is not duplicated.
    pub fn walk(&self, source: SwitchId, tag: Tag, wires: impl Wires) -> Walk {
        self.walk_from(source, (self.epoch(source), tag), Vector::Suspect, wires)
    }

    /// The walks of the tags that have no bits but those of `free`. The ones that part earliest come first.
    pub fn walk_each(
        &self,
        source: SwitchId,
        free: u16,
        wires: impl Wires,
    ) -> impl Iterator<Item = (Tag, Walk)> {
        let read_at = |switch: SwitchId| {
            self.rules[switch.index()].iter().fold(0, |bits, rule| bits | rule.1.mask)
        };
        let walk = move |tag| self.walk(source, tag, wires);
        classes(&self.forwarding.graph, source, free, walk, read_at)
            .map(|class| (class.tag, class.walk))
    }

    fn walk_from(
        &self,
        start: SwitchId,
        (epoch, tag): (Epoch, Tag),
        vector: Vector,
        wires: impl Wires,
    ) -> Walk {
        let repairs = Cell::new(0);
        let hop = |switch, tag| {
            let (first_port, list) = self.rule(switch, epoch, tag).ok_or(Fate::NoRoute)?;
            let choice = match live_entry(list, |link| wires.is_marked(switch, link, vector)) {
                Some(entry) if repairs.get() >= entry.most_repairs => Err(Fate::SecondFailure),
                entry => entry.and_then(|entry| entry.hop).ok_or(Fate::NoLiveHop),
            };
            // A packet with nowhere left to go is sent into its rule's first link.
            let first =
                || Some(Hop { link: self.forwarding.link_at(switch, first_port)?, set_tag: None });
            let hop = choice.ok().or_else(first).filter(|hop| wires.works(hop.link));
            let hop = hop.ok_or(choice.err().unwrap_or(Fate::NoLiveHop))?;
            repairs.update(|repairs| repairs + usize::from(hop.set_tag.is_some()));
            Ok(hop)
        };
        let mut walk = Walk::follow_up_to(
            COUNTABLE_REPAIRS,
            &self.forwarding.graph,
            [start, self.destination],
            tag,
            hop,
        );
        if walk.fate == Fate::Delivered && !self.delivers {
            walk.fate = Fate::NoRoute;
        }
        walk
    }

    fn rule(&self, switch: SwitchId, epoch: Epoch, tag: Tag) -> Option<(Port, &[ListEntry])> {
        let mut rules = self.rules[switch.index()].iter();
        rules
            .find(|(own, pattern, _)| own.is_none_or(|own| own == epoch) && pattern.matches(tag))?
            .2
    }
}

fn live_entry(list: &[ListEntry], is_marked: impl Fn(LinkId) -> bool) -> Option<&ListEntry> {
    let matches = |entry: &&ListEntry| {
        entry.conditions.iter().all(|&(link, is_dead)| is_marked(link) == is_dead)
    };
    list.iter().find(matches)
}
