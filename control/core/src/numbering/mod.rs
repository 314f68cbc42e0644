//! What stays fixed while links come and go: node IDs, port indexes and the entries that follow
//! from the network file alone.
//!
//! IDs and indexes are in packets and registers, so those found on the switches are kept, however
//! the file has been reordered.

mod fixed;
mod fragments;
mod policies;
mod prefixes;

use std::{sync::Arc, time::Duration};

use rustc_hash::{FxHashMap, FxHashSet};
use twinpath_model::{Choice, End, Host, LinkId, Network, Port, SwitchId};
use twinpath_pipeline::{
    Codec, FabricPort, NodeId,
    destinations::{Destinations, HostIndex},
    tables::{Entry, Lookup, Table, Tables, identity, port_role, prefix},
    windows::Sizes,
};

use self::policies::Policies;
pub use self::prefixes::LINK_LOCAL;
use crate::alarms::Alarms;

/// How long a packet can be under way, beyond the delays that the file gives.
const DRAIN: Duration = Duration::from_secs(1);
/// The IDs of proxy nodes start here, above those of switches.
const FIRST_PROXY_ID: u16 = 0x8000;

pub struct Numbering {
    pub network: Arc<Network>,
    pub codecs: Arc<[Codec]>,
    pub destinations: Arc<Destinations>,
    /// The switches come first, and then the proxy nodes.
    node_ids: Vec<NodeId>,
    switches: FxHashMap<NodeId, SwitchId>,
    ports: Vec<Vec<(LinkId, FabricPort)>>,
    hosts: Vec<Vec<HostIndex>>,
    /// Per switch, the ports of the hosts that own shared prefixes.
    owner_ports: Vec<Vec<(HostIndex, FabricPort)>>,
    policies: Policies,
    /// Per link, its place in `ports` at each end.
    places: Vec<[usize; 2]>,
    /// The choices of paths a and b that some policy makes.
    pub tagged_choices: Vec<Choice>,
    /// The windows of each last switch.
    pub window_sizes: Arc<[Sizes]>,
    /// How long a packet can be under way.
    pub drain: Duration,
    /// Every job raises its alarms here.
    pub alarms: Alarms,
}

impl Numbering {
    /// `installed` is what each switch holds, where that is known. Without `window_sizes`, all are even.
    pub fn new(
        network: Arc<Network>,
        codecs: Arc<[Codec]>,
        destinations: Arc<Destinations>,
        window_sizes: Option<Vec<Sizes>>,
        installed: &[Option<Tables>],
    ) -> Self {
        let node_ids =
            [node_ids(&network, installed), proxy_ids(&destinations, installed)].concat();
        let mut ports = vec![Vec::new(); network.switches.len()];
        let places = network.link_ids().map(|link| {
            network.link(link).ends.map(|End { switch, port }| {
                ports[switch.index()].push((link, FabricPort { port, index: 0 }));
                ports[switch.index()].len() - 1
            })
        });
        let places = places.collect();
        let mut owner_ports = vec![Vec::new(); network.switches.len()];
        let mut hosts = vec![Vec::new(); network.switches.len()];
        for (index, Host { at, .. }) in network.hosts.iter().enumerate() {
            hosts[at.switch.index()].push(index);
            if destinations.is_shared_by(index) {
                owner_ports[at.switch.index()]
                    .push((index, FabricPort { port: at.port, index: 0 }));
            }
        }
        for (switch, (links, owners)) in ports.iter_mut().zip(&mut owner_ports).enumerate() {
            let links = links.iter_mut().map(|(_, port)| port);
            let all = links.chain(owners.iter_mut().map(|(_, port)| port)).collect();
            assign_indexes(all, installed.get(switch).and_then(Option::as_ref));
        }
        let mut tagged_choices: Vec<_> =
            network.policies.iter().map(|policy| policy.choice).collect();
        tagged_choices.retain(|choice| choice.takes_a_or_b());
        tagged_choices.sort_unstable();
        tagged_choices.dedup();
        let switches = node_ids.iter().copied().zip(network.switch_ids()).collect();
        // No path has more links than there are switches, and a packet takes at most two paths.
        let mut delays: Vec<_> = network.links.iter().filter_map(|link| link.delay).collect();
        delays.sort_unstable();
        let drain = DRAIN + 2 * delays.iter().rev().take(network.switches.len()).sum::<Duration>();
        let room = codecs.iter().map(|codec| codec.capacity(Table::Policy)).min().unwrap_or(0);
        let policies = Policies::new(&network, destinations.has_ipv6(), room);
        let highest = node_ids[..network.switches.len()].iter().max().map_or(0, |id| id.0.into());
        let even =
            || codecs.iter().map(|codec| Sizes::even(codec.window_slots(), highest)).collect();
        let window_sizes = window_sizes.unwrap_or_else(even).into();
        Self {
            network,
            codecs,
            destinations,
            node_ids,
            switches,
            ports,
            hosts,
            owner_ports,
            policies,
            places,
            tagged_choices,
            window_sizes,
            drain,
            alarms: Alarms::default(),
        }
    }

    pub fn node_id(&self, switch: SwitchId) -> NodeId {
        self.node_ids[switch.index()]
    }

    pub fn switch(&self, node_id: NodeId) -> Option<SwitchId> {
        self.switches.get(&node_id).copied()
    }

    /// The switch or the proxy node with this ID.
    pub fn node(&self, node_id: NodeId) -> Option<SwitchId> {
        let first = self.switches.len();
        let proxy = || self.node_ids[first..].iter().position(|&id| id == node_id);
        self.switch(node_id).or_else(|| Some(SwitchId::new(first + proxy()?)))
    }

    pub fn policies(&self) -> impl Iterator<Item = Entry> {
        self.policies.entries()
    }

    pub fn omits_fragments(&self) -> bool {
        self.policies.omits_fragments
    }

    pub fn agent_port(&self, switch: SwitchId) -> Option<Port> {
        self.network.switch(switch).agent_port
    }

    pub fn ports(&self, switch: SwitchId) -> &[(LinkId, FabricPort)] {
        &self.ports[switch.index()]
    }

    /// A link's place in the [`Self::ports`] of one of its ends.
    pub fn place(&self, switch: SwitchId, link: LinkId) -> usize {
        self.places[link.index()][usize::from(self.network.link(link).ends[0].switch != switch)]
    }

    /// A link to a proxy node leaves by its owner's port.
    pub fn port(&self, switch: SwitchId, link: LinkId) -> FabricPort {
        let to_owner = self.destinations.owner_behind(link).and_then(|host| self.owner_port(host));
        to_owner.unwrap_or_else(|| self.ports(switch)[self.place(switch, link)].1)
    }

    pub fn hosts_of(&self, switch: SwitchId) -> impl Iterator<Item = (HostIndex, &Host)> {
        self.hosts[switch.index()].iter().map(|&index| (index, &self.network.hosts[index]))
    }

    pub fn host_at(&self, at: End) -> Option<(HostIndex, &Host)> {
        self.hosts_of(at.switch).find(|(_, host)| host.at == at)
    }

    pub fn owner_ports(&self, switch: SwitchId) -> &[(HostIndex, FabricPort)] {
        &self.owner_ports[switch.index()]
    }

    /// A host's port, if the host owns a shared prefix.
    fn owner_port(&self, host: HostIndex) -> Option<FabricPort> {
        let ports = self.owner_ports(self.network.hosts[host].at.switch);
        ports.iter().find(|&&(owner, _)| owner == host).map(|&(_, port)| port)
    }

    pub fn link_at(&self, switch: SwitchId, port: Port) -> Option<LinkId> {
        self.ports(switch).iter().find(|(_, known)| known.port == port).map(|&(link, _)| link)
    }
}

/// A switch keeps the ID that it has or, if it is not there to ask, that the others know
/// its hosts by. The rest get their place in the file or else the lowest ID that is free.
fn node_ids(network: &Network, installed: &[Option<Tables>]) -> Vec<NodeId> {
    let mut node_ids = vec![None; network.switches.len()];
    let mut taken = FxHashSet::default();
    let mut claim = |switch: usize, id: Option<NodeId>| {
        let id = id.filter(|id| (NodeId(1)..=NodeId::MAX).contains(id));
        if let Some(id) = id.filter(|&id| node_ids[switch].is_none() && taken.insert(id)) {
            node_ids[switch] = Some(id);
        }
        node_ids[switch].is_some()
    };
    for (switch, tables) in installed.iter().enumerate() {
        let identity = tables.as_ref().and_then(|tables| tables.action(identity::ONLY));
        claim(switch, identity.map(|identity::Action::Identify { node_id, .. }| node_id));
    }
    for host in &network.hosts {
        let own = host.routes().next();
        let known =
            installed.iter().flatten().find_map(|tables| match prefix::action(tables, own?)? {
                prefix::Action::Remote { destination } => Some(destination),
                _ => None,
            });
        claim(host.at.switch.index(), known);
    }
    let unplaced: Vec<_> = (0..network.switches.len())
        .filter(|&switch| !claim(switch, Some(NodeId(switch as u16 + 1))))
        .collect();
    let mut free = (1..=NodeId::MAX.0).map(NodeId);
    for switch in unplaced {
        free.any(|id| claim(switch, Some(id)));
    }
    node_ids.into_iter().flatten().collect()
}

/// A proxy node keeps the ID that the switches know its prefixes by.
fn proxy_ids(destinations: &Destinations, installed: &[Option<Tables>]) -> Vec<NodeId> {
    let mut taken = FxHashSet::default();
    let known = destinations.proxies.iter().map(|proxy| {
        let actions = installed.iter().flatten().flat_map(|tables| {
            proxy.prefixes.iter().filter_map(|&net| prefix::action(tables, net))
        });
        let found =
            actions.filter_map(prefix::Action::destination).find(|id| id.0 >= FIRST_PROXY_ID);
        found.filter(|&id| taken.insert(id))
    });
    let known: Vec<_> = known.collect();
    let mut free = (FIRST_PROXY_ID..NodeId::NOTES.0).map(NodeId).filter(|id| !taken.contains(id));
    known.into_iter().filter_map(|id| id.or_else(|| free.next())).collect()
}

/// A port keeps the index that it has. The rest get their number modulo 64, or the next free.
fn assign_indexes(mut order: Vec<&mut FabricPort>, installed: Option<&Tables>) {
    let found = |port: Port| match installed?.action(port_role::Key { port })? {
        port_role::Action::Fabric { index, .. } | port_role::Action::Owner { index, .. } => {
            Some(u16::from(index))
        }
        port_role::Action::Host { .. } | port_role::Action::Lan { .. } => None,
    };
    order.sort_by_key(|port| (found(port.port).is_none(), port.port));
    let mut taken = 0u64;
    for port in order {
        let wanted = u32::from(found(port.port).unwrap_or(port.port.0) % 64);
        port.index = ((wanted + taken.rotate_right(wanted).trailing_ones()) % 64) as u8;
        taken |= port.bit();
    }
}
