//! The entries that do not depend on which links work.

use std::{cmp::Reverse, net::IpAddr};

use twinpath_model::{Choice, SwitchId, TagField};
use twinpath_pipeline::{
    FabricPort, PairId,
    frames::neighbour,
    tables::{
        Entry, Table, TableKey, explicit_hop, gateway, group, identity, owner_port, port_role,
        request, window,
    },
    windows::Sizes,
};

use super::Numbering;

const FIRST_DISCOVERED_SELECTOR: u8 = 128;
/// This allows about 2,000 punts a second, and as many digests.
const PUNT_BUDGET: u16 = 128;
/// This allows about 250 a second of those that validation causes, and as many for routing.
const ERROR_BUDGET: u16 = 16;

impl Numbering {
    pub fn identity(&self, switch: SwitchId, incarnation: u16) -> Entry {
        let cpu_port = self.network.switches[switch.index()].cpu_port;
        // The hosts of a LAN may all start at once, and each takes a few punts to learn.
        let has_lan = self.hosts_of(switch).any(|(_, host)| host.is_lan);
        identity::ONLY.entry(identity::Action::Identify {
            node_id: self.node_id(switch),
            cpu_port,
            agent_port: self.agent_port(switch).unwrap_or(cpu_port),
            incarnation,
            tag_in_dscp: self.network.routing.tag_field == TagField::Dscp,
            punt_budget: PUNT_BUDGET,
            error_budget: if has_lan { PUNT_BUDGET } else { ERROR_BUDGET },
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
        for ((index, host), nth) in self.hosts_of(switch).zip(0..) {
            let port = host.at.port;
            let (group, answers) =
                group::answers(nth, [port, self.network.switch(switch).cpu_port]);
            let role = match self.owner_port(index) {
                Some(place) => {
                    entries.push(owner_port::Key { port }.entry(owner_port::Action::Deliver {}));
                    port_role::Action::Owner { index: place.index, port_bit: place.bit(), group }
                }
                None if host.is_lan => port_role::Action::Lan { group },
                None => port_role::Action::Host { group },
            };
            entries.extend([answers, port_role::Key { port }.entry(role)]);
            entries.extend(self.local_prefixes(index, host.mac));
        }
        entries.extend(self.gateways(switch).into_iter().map(gateway::entry));
        entries.extend(self.other_prefixes(switch));
        entries.extend(self.policies());
        entries.extend(self.windows(switch));
        entries
    }

    /// How many fixed entries a switch has in each table. The whole network has `routes` of each family.
    pub fn fixed_counts(&self, switch: SwitchId, routes: [usize; 2]) -> [(Table, usize); 13] {
        let (links, connected) = (self.ports(switch).len(), self.connected(switch));
        let connected_ipv6 = connected.iter().filter(|net| net.addr().is_ipv6()).count();
        let gateways = self.gateways(switch);
        let gateways_ipv6 = gateways.iter().filter(|address| address.is_ipv6()).count();
        let [policies, sources, destinations] = self.policies.counts();
        [
            (Table::Identity, 1),
            (Table::Request, self.selectors(switch).count()),
            (Table::PortRole, links + self.hosts_of(switch).count()),
            (Table::OwnerPort, self.owner_ports(switch).len()),
            (Table::ExplicitHop, links),
            (Table::Gateway, gateways.len() - gateways_ipv6),
            (Table::Gateway6, gateways_ipv6),
            (Table::Prefix, routes[0] + connected.len() - connected_ipv6),
            (Table::Prefix6, routes[1] + connected_ipv6),
            policies,
            sources,
            destinations,
            (Table::Window, self.network.switches.len() - 1),
        ]
    }

    /// The addresses that a switch has on its LANs.
    fn gateways(&self, switch: SwitchId) -> Vec<IpAddr> {
        let lans = self.hosts_of(switch).filter(|(_, host)| host.is_lan);
        let mut all: Vec<_> =
            lans.flat_map(|(_, lan)| lan.addresses()).map(|net| net.addr()).collect();
        if all.iter().any(IpAddr::is_ipv6) {
            all.push(neighbour::GATEWAY.into());
        }
        all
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

    /// Gives each other switch its ring of slots, at a multiple of its size. Even rings lie in the
    /// order of the node IDs, so that a new switch moves none.
    pub fn windows(&self, switch: SwitchId) -> Vec<Entry> {
        let sizes = &self.window_sizes[switch.index()];
        let mut others: Vec<_> =
            self.network.switch_ids().filter(|&other| other != switch).collect();
        others.sort_unstable_by_key(|&first| (Reverse(sizes.of(first)), self.node_id(first)));
        let mut end = 0;
        let ring = |first: SwitchId| {
            let (first_switch, size) = (self.node_id(first), sizes.of(first));
            let base = match sizes {
                Sizes::Even(_) => u32::from(first_switch.0) * size,
                Sizes::BySkew(_) => end,
            };
            end = base + size;
            window::Key { first_switch }.entry(window::Action::UseSlots { base, mask: size - 1 })
        };
        others.into_iter().map(ring).collect()
    }
}
