//! The entries that do not depend on which links work.

use twinpath_pipeline::{
    FabricPort, NodeId, PairId,
    tables::{
        Entry, Table, TableKey, explicit_hop, identity, policy, port_role, prefix, request, window,
    },
};
use twinpath_topology::{Choice, Host, SwitchId, TagField};

use super::Numbering;

const FIRST_DISCOVERED_SELECTOR: u8 = 128;
const MAX_WINDOW: u64 = 4096;
/// This allows about 2,000 punts a second, and as many digests.
const PUNT_BUDGET: u16 = 128;

/// The entries that deliver a host's addresses to it.
pub fn local_prefixes(host: &Host) -> impl Iterator<Item = Entry> {
    let action = prefix::Action::Local { port: host.at.port, mac: host.mac };
    host.routes().map(move |address| prefix::Key { address }.entry(action))
}

impl Numbering {
    pub fn identity(&self, switch: SwitchId, incarnation: u16) -> Entry {
        let cpu_port = self.network.switches[switch.index()].cpu_port;
        identity::ONLY.entry(identity::Action::Identify {
            node_id: self.node_id(switch),
            cpu_port,
            agent_port: self.agent_port(switch).unwrap_or(cpu_port),
            incarnation,
            tag_in_dscp: self.network.routing.tag_field == TagField::Dscp,
            punt_budget: PUNT_BUDGET,
        })
    }

    /// All of a switch's fixed entries but its identity.
    pub fn fixed_entries(&self, switch: SwitchId) -> Vec<Entry> {
        let mut entries: Vec<_> = self.selectors(switch).collect();
        for &(_, fabric @ FabricPort { port, index }) in self.ports(switch) {
            let port_bit = fabric.bit();
            entries.push(port_role::Key { port }.entry(port_role::Action::Fabric {
                index,
                port_bit,
                name: port,
            }));
            entries.push(
                explicit_hop::Key { port }.entry(explicit_hop::Action::Watch { port_bit, port }),
            );
        }
        for host in &self.network.hosts {
            if host.at.switch == switch {
                entries
                    .push(port_role::Key { port: host.at.port }.entry(port_role::Action::Host {}));
                entries.extend(local_prefixes(host));
            } else {
                let action = prefix::Action::Remote { destination: self.node_id(host.at.switch) };
                entries.extend(host.routes().map(|address| prefix::Key { address }.entry(action)));
            }
        }
        let policies = self.network.policies.iter().rev().zip(1..);
        entries.extend(policies.map(|(wanted, priority)| policy::entry(wanted, priority)));
        entries.extend(self.windows(switch));
        entries
    }

    /// How many fixed entries a switch has in each table. The whole network has `prefixes`.
    pub fn fixed_counts(&self, switch: SwitchId, prefixes: usize) -> [(Table, usize); 7] {
        let network = &self.network;
        let hosts = network.hosts.iter().filter(|host| host.at.switch == switch).count();
        let links = self.ports(switch).len();
        [
            (Table::Identity, 1),
            (Table::Request, self.selectors(switch).count()),
            (Table::PortRole, links + hosts),
            (Table::ExplicitHop, links),
            (Table::Prefix, prefixes),
            (Table::Policy, network.policies.len()),
            (Table::Window, network.switches.len() - 1),
        ]
    }

    /// The entries for the selectors that a host's request may carry.
    fn selectors(&self, switch: SwitchId) -> impl Iterator<Item = Entry> {
        let shortest = (0..2).map(|rank| (rank, rank, PairId::SHORTEST));
        // A switch has at most as many disjoint paths as links.
        let ranks = 0..self.ports(switch).len() as u8;
        let discovered =
            ranks.map(|rank| (FIRST_DISCOVERED_SELECTOR + rank, rank, PairId::discovered(rank)));
        shortest.chain(discovered).map(|(selector, rank, pair)| {
            let choice = if rank.is_multiple_of(2) { Choice::A } else { Choice::B };
            request::Key { selector }.entry(request::Action::Choose { choice, pair })
        })
    }

    /// Divides the slots for duplicate elimination evenly among the node IDs.
    fn windows(&self, switch: SwitchId) -> impl Iterator<Item = Entry> {
        let highest = self.node_ids.iter().map(|id| u64::from(id.0)).max().unwrap_or(0);
        let slots = self.codecs[switch.index()].window_slots() / (highest + 1).next_power_of_two();
        let size = 1 << slots.clamp(1, MAX_WINDOW).ilog2();
        let others = self.node_ids.iter().filter(move |&&id| id != self.node_id(switch));
        others.map(move |&first_switch: &NodeId| {
            let action =
                window::Action::UseSlots { base: u32::from(first_switch.0) * size, mask: size - 1 };
            window::Key { first_switch }.entry(action)
        })
    }
}
