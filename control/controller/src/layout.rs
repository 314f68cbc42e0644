//! What stays fixed while links come and go: switch numbers, port indexes and the entries that
//! follow from the network file alone.
//!
//! Numbers and indexes are in packets and registers, so those found on the switches are kept,
//! however the file has been reordered.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use twinpath_topology::{Choice, End, LinkId, Network, Port, SwitchId, TagField};

use crate::{
    Blueprint, Codec,
    tables::{
        Action, Entry, Tables,
        rows::{self, FabricPort, Number, PairId},
    },
};

/// As in the pipeline's `sizes.p4`. Number 0 is not used.
pub const MAX_NUMBER: u16 = 16383;
pub const MAX_FABRIC_PORTS: usize = 64;
const FIRST_DISCOVERED_SELECTOR: u8 = 128;
const MAX_WINDOW: u64 = 4096;

pub struct Layout {
    pub network: Arc<Network>,
    pub codecs: Arc<[Codec]>,
    numbers: Vec<Number>,
    switches: FxHashMap<Number, SwitchId>,
    ports: Vec<Vec<(LinkId, FabricPort)>>,
    /// Per link, its place in `ports` at each end.
    places: Vec<[usize; 2]>,
    /// The choices that some policy may look up in `edge.tagged`.
    pub tagged_choices: Vec<Choice>,
}

impl Layout {
    /// `held` is what each switch holds, where that is known.
    pub fn new(blueprint: &Blueprint, held: &[Option<Tables>]) -> Self {
        let (network, codecs) = (blueprint.network.clone(), blueprint.codecs.clone());
        let numbers = numbers(&network, held);
        let mut ports = vec![Vec::new(); network.switches.len()];
        let places = network.link_ids().map(|link| {
            network.link(link).ends.map(|End { switch, port }| {
                ports[switch.index()].push((link, FabricPort { port, index: 0 }));
                ports[switch.index()].len() - 1
            })
        });
        let places = places.collect();
        for (switch, ports) in ports.iter_mut().enumerate() {
            assign_indexes(ports, held.get(switch).and_then(Option::as_ref));
        }
        let mut tagged_choices: Vec<_> =
            network.policies.iter().map(|policy| policy.choice).collect();
        tagged_choices.retain(|&choice| choice != Choice::Shortest);
        tagged_choices.sort_unstable();
        tagged_choices.dedup();
        let switches = numbers.iter().copied().zip(network.switch_ids()).collect();
        Self { network, codecs, numbers, switches, ports, places, tagged_choices }
    }

    pub fn number(&self, switch: SwitchId) -> Number {
        self.numbers[switch.index()]
    }

    pub fn switch(&self, number: Number) -> Option<SwitchId> {
        self.switches.get(&number).copied()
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

    pub fn identity(&self, switch: SwitchId, incarnation: u16) -> Entry {
        let cpu_port = self.network.switches[switch.index()].cpu_port;
        rows::identity(
            self.number(switch),
            cpu_port,
            incarnation,
            self.network.routing.tag_field == TagField::Dscp,
        )
    }

    /// Every entry but the identity that does not depend on which links work.
    pub fn fixed_entries(&self, switch: SwitchId) -> Vec<Entry> {
        let network = &self.network;
        let a_or_b = |rank: u8| if rank.is_multiple_of(2) { Choice::A } else { Choice::B };
        let mut entries =
            Vec::from([0, 1].map(|path| rows::request(path, a_or_b(path), PairId::SHORTEST)));
        // A switch has at most as many disjoint paths as links.
        let ranks = 0..self.ports(switch).len() as u8;
        entries.extend(ranks.map(|rank| {
            rows::request(FIRST_DISCOVERED_SELECTOR + rank, a_or_b(rank), PairId::discovered(rank))
        }));
        entries.extend(
            self.ports(switch)
                .iter()
                .flat_map(|&(_, port)| [rows::fabric_side(port), rows::hop(port)]),
        );
        for host in &network.hosts {
            if host.at.switch == switch {
                entries.push(rows::host_side(host.at.port));
                entries.extend(host.routes().map(|net| rows::local_prefix(net, host)));
            } else {
                entries.extend(
                    host.routes().map(|net| rows::remote_prefix(net, self.number(host.at.switch))),
                );
            }
        }
        entries.extend(
            network
                .policies
                .iter()
                .rev()
                .zip(1..)
                .map(|(policy, priority)| rows::policy(policy, priority)),
        );
        let highest = self.numbers.iter().map(|number| u64::from(number.0)).max().unwrap_or(0);
        let slots = self.codecs[switch.index()].window_slots() / (highest + 1).next_power_of_two();
        let window = 1 << slots.clamp(1, MAX_WINDOW).ilog2();
        entries.extend(
            self.numbers
                .iter()
                .filter(|&&first| first != self.number(switch))
                .map(|&first| rows::window(first, window)),
        );
        entries
    }
}

/// A switch keeps the number that it has or, if it is not there to ask, that the others know
/// its hosts by. The rest get their place in the file or else the lowest number that is free.
fn numbers(network: &Network, held: &[Option<Tables>]) -> Vec<Number> {
    let mut numbers = vec![None; network.switches.len()];
    let mut taken = FxHashSet::default();
    let mut claim = |switch: usize, number: Option<u64>| {
        let number = number.filter(|number| (1..=MAX_NUMBER.into()).contains(number));
        if let Some(number) =
            number.filter(|&number| numbers[switch].is_none() && taken.insert(number))
        {
            numbers[switch] = Some(Number(number as u16));
        }
        numbers[switch].is_some()
    };
    for (switch, tables) in held.iter().enumerate() {
        let identity = tables
            .as_ref()
            .and_then(|tables| tables.get(&rows::identity_key())?.of(Action::Identify));
        claim(switch, identity.map(|[number]| number));
    }
    for host in &network.hosts {
        let key = rows::prefix_key(host.ip.addr().into());
        let known = held.iter().flatten().find_map(|tables| tables.get(&key)?.of(Action::Remote));
        claim(host.at.switch.index(), known.map(|[number]| number));
    }
    let unplaced: Vec<_> = (0..network.switches.len())
        .filter(|&switch| !claim(switch, Some(switch as u64 + 1)))
        .collect();
    let mut free = 1..=MAX_NUMBER.into();
    for switch in unplaced {
        free.any(|number| claim(switch, Some(number)));
    }
    numbers.into_iter().flatten().collect()
}

/// A port keeps the index that it has. The rest get their number modulo 64, or the next free.
fn assign_indexes(ports: &mut [(LinkId, FabricPort)], held: Option<&Tables>) {
    let found =
        |port: Port| held?.get(&rows::side_key(port))?.of(Action::FabricPort).map(|[index]| index);
    let mut order: Vec<_> = ports.iter_mut().map(|(_, port)| port).collect();
    order.sort_by_key(|port| (found(port.port).is_none(), port.port));
    let mut taken = 0u64;
    for port in order {
        let wanted = (found(port.port).unwrap_or(port.port.0.into()) % 64) as u32;
        port.index = ((wanted + taken.rotate_right(wanted).trailing_ones()) % 64) as u8;
        taken |= port.bit();
    }
}
