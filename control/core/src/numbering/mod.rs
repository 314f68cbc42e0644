//! What stays fixed while links come and go: node IDs, port indexes and the entries that follow
//! from the network file alone.
//!
//! IDs and indexes are in packets and registers, so those found on the switches are kept, however
//! the file has been reordered.

mod fixed;

use std::{sync::Arc, time::Duration};

use rustc_hash::{FxHashMap, FxHashSet};
use twinpath_pipeline::{
    Codec, FabricPort, NodeId,
    tables::{Lookup, Tables, identity, port_role, prefix},
};
use twinpath_topology::{Choice, End, LinkId, Network, Port, SwitchId, Targets};

pub use self::fixed::local_prefixes;

/// How long a packet can be under way, beyond the delays that the file gives.
const DRAIN: Duration = Duration::from_secs(1);

pub struct Numbering {
    pub network: Arc<Network>,
    pub targets: Arc<Targets>,
    pub codecs: Arc<[Codec]>,
    node_ids: Vec<NodeId>,
    switches: FxHashMap<NodeId, SwitchId>,
    ports: Vec<Vec<(LinkId, FabricPort)>>,
    /// Per link, its place in `ports` at each end.
    places: Vec<[usize; 2]>,
    /// The choices that some policy may look up in `edge.tagged`.
    pub tagged_choices: Vec<Choice>,
    /// How long a packet can be under way.
    pub drain: Duration,
}

impl Numbering {
    /// `installed` is what each switch holds, where that is known.
    pub fn new(
        network: Arc<Network>,
        targets: Arc<Targets>,
        codecs: Arc<[Codec]>,
        installed: &[Option<Tables>],
    ) -> Self {
        let node_ids = node_ids(&network, installed);
        let mut ports = vec![Vec::new(); network.switches.len()];
        let places = network.link_ids().map(|link| {
            network.link(link).ends.map(|End { switch, port }| {
                ports[switch.index()].push((link, FabricPort { port, index: 0 }));
                ports[switch.index()].len() - 1
            })
        });
        let places = places.collect();
        for (switch, ports) in ports.iter_mut().enumerate() {
            assign_indexes(ports, installed.get(switch).and_then(Option::as_ref));
        }
        let mut tagged_choices: Vec<_> =
            network.policies.iter().map(|policy| policy.choice).collect();
        tagged_choices.retain(|&choice| choice != Choice::Shortest);
        tagged_choices.sort_unstable();
        tagged_choices.dedup();
        let switches = node_ids.iter().copied().zip(network.switch_ids()).collect();
        // No path has more links than there are switches, and a packet takes at most two paths.
        let mut delays: Vec<_> = network.links.iter().filter_map(|link| link.delay).collect();
        delays.sort_unstable();
        let drain = DRAIN + 2 * delays.iter().rev().take(network.switches.len()).sum::<Duration>();
        Self { network, targets, codecs, node_ids, switches, ports, places, tagged_choices, drain }
    }

    pub fn node_id(&self, switch: SwitchId) -> NodeId {
        self.node_ids[switch.index()]
    }

    pub fn switch(&self, node_id: NodeId) -> Option<SwitchId> {
        self.switches.get(&node_id).copied()
    }

    pub fn agent_port(&self, switch: SwitchId) -> Option<Port> {
        self.targets.of(&self.network.switches[switch.index()]).agent_port()
    }

    pub fn ports(&self, switch: SwitchId) -> &[(LinkId, FabricPort)] {
        &self.ports[switch.index()]
    }

    /// A link's place in the [`Self::ports`] of one of its ends.
    pub fn place(&self, switch: SwitchId, link: LinkId) -> usize {
        self.places[link.index()][usize::from(self.network.link(link).ends[0].switch != switch)]
    }

    pub fn port(&self, switch: SwitchId, link: LinkId) -> FabricPort {
        self.ports(switch)[self.place(switch, link)].1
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
        let key = prefix::Key { address: host.ip.addr().into() };
        let known = installed.iter().flatten().find_map(|tables| match tables.action(key)? {
            prefix::Action::Remote { destination } => Some(destination),
            prefix::Action::Local { .. } => None,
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

/// A port keeps the index that it has. The rest get their number modulo 64, or the next free.
fn assign_indexes(ports: &mut [(LinkId, FabricPort)], installed: Option<&Tables>) {
    let found = |port: Port| match installed?.action(port_role::Key { port })? {
        port_role::Action::Fabric { index, .. } => Some(u16::from(index)),
        port_role::Action::Host {} => None,
    };
    let mut order: Vec<_> = ports.iter_mut().map(|(_, port)| port).collect();
    order.sort_by_key(|port| (found(port.port).is_none(), port.port));
    let mut taken = 0u64;
    for port in order {
        let wanted = u32::from(found(port.port).unwrap_or(port.port.0) % 64);
        port.index = ((wanted + taken.rotate_right(wanted).trailing_ones()) % 64) as u8;
        taken |= port.bit();
    }
}
