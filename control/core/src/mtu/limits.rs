//! Turns the MTU of the paths from a switch into the longest packets that it takes from its hosts.

use std::collections::BTreeMap;

use twinpath_model::{Choice, LinkId, SwitchId, ip::MAX_OPTION_BYTES};
use twinpath_p4::wire::{FLOW_BYTES, MARK_BYTES, OWNER_BYTES, PATH_ID_BYTES};
use twinpath_pipeline::{
    NodeId, PairId,
    tables::{Key, Table, TableKey, Value, limit},
};

use crate::{numbering::Numbering, switches::SwitchState};

const DUPLICATE_MARK_BYTES: u16 = MARK_BYTES + FLOW_BYTES;
/// This is the most rows that [`of_destination`] gives.
const KINDS_OF_PATH: usize = 5;

/// The shortest path, and then paths a and b.
pub type PlannedPaths = [Vec<LinkId>; 3];

/// What the paths to a destination carry, and what its hosts take. The first three differ only while
/// some link has shrunk.
#[derive(Clone, Copy, PartialEq)]
pub struct Room {
    shortest: u16,
    /// One copy that fits is enough.
    both: u16,
    any: u16,
    hosts: u16,
}

impl Room {
    const ANY: Self = Self::of_paths(u16::MAX);

    const fn of_paths(mtu: u16) -> Self {
        Self { shortest: mtu, both: mtu, any: mtu, hosts: u16::MAX }
    }

    /// Every path to the destination is rated at `rated` or more, and carries `any` or more.
    pub fn new(
        rated: u16,
        any: u16,
        planned: impl FnOnce() -> Option<PlannedPaths>,
        carried: impl Fn(LinkId) -> u16,
    ) -> Self {
        let Some(paths) = (any < rated).then(planned).flatten() else {
            return Self::of_paths(any.min(rated));
        };
        let [shortest, a, b] =
            paths.map(|path| path.into_iter().map(&carried).fold(rated, u16::min));
        Self { shortest, both: a.max(b), ..Self::of_paths(any) }
    }

    fn least(self, other: Self) -> Self {
        Self {
            shortest: self.shortest.min(other.shortest),
            both: self.both.min(other.both),
            any: self.any.min(other.any),
            hosts: self.hosts.min(other.hosts),
        }
    }
}

/// The entries for one destination or, without one, for all the others.
fn of_destination(
    numbering: &Numbering,
    destination: Option<NodeId>,
    room: Room,
) -> impl Iterator<Item = (Key, Value)> {
    let owner = if numbering.destinations.proxies.is_empty() { 0 } else { OWNER_BYTES };
    let path_id = if numbering.network.routing.avoids_risks() { PATH_ID_BYTES } else { 0 };
    // The most that each kind of path adds, repairs included. A later row has a higher priority.
    let rows: [_; KINDS_OF_PATH] = [
        (None, None, room.any, MAX_OPTION_BYTES),
        (Some(Choice::Both), Some(PairId::SHORTEST), room.both, MAX_OPTION_BYTES),
        (None, Some(PairId::TAGS), room.any, MARK_BYTES + owner),
        (Some(Choice::Both), Some(PairId::TAGS), room.both, DUPLICATE_MARK_BYTES + owner + path_id),
        (Some(Choice::Shortest), None, room.shortest, MARK_BYTES),
    ];
    let lowest = 1 + if destination.is_some() { KINDS_OF_PATH as i32 } else { 0 };
    let rows = rows.into_iter().zip(lowest..);
    let rows = rows
        .filter(move |&((_, pair, mtu, _), _)| pair != Some(PairId::SHORTEST) || mtu > room.any);
    rows.map(move |((choice, pair, mtu, options), priority)| {
        let action =
            limit::Action::LimitLength { bytes: mtu.saturating_sub(options).min(room.hosts) };
        limit::Key { destination, choice, pair, priority }.entry(action)
    })
}

/// The entries of a switch whose paths all have one MTU.
pub fn uniform(numbering: &Numbering, mtu: u16) -> BTreeMap<Key, Value> {
    of_destination(numbering, None, Room::of_paths(mtu)).collect()
}

/// `rooms` has one for each switch. The least serves all that have no entries of their own, so a
/// table without room for them all errs on the safe side.
pub fn entries(
    numbering: &Numbering,
    switch: SwitchId,
    mut rooms: Vec<Room>,
) -> BTreeMap<Key, Value> {
    let senders = numbering.hosts_of(switch).map(|(_, host)| host.mtu.unwrap_or(u16::MAX));
    let longest_sent = senders.max().unwrap_or(0);
    for host in numbering.network.hosts.iter().filter(|host| host.at.switch != switch) {
        if let Some(hosts) = host.mtu.filter(|&mtu| mtu < longest_sent) {
            let room = &mut rooms[host.at.switch.index()];
            *room = room.least(Room { hosts, ..Room::ANY });
        }
    }
    for proxy in &numbering.destinations.proxies {
        let switches = proxy.owners.iter().map(|&host| numbering.network.hosts[host].at.switch);
        rooms.push(switches.map(|switch| rooms[switch.index()]).fold(Room::ANY, Room::least));
    }
    let known = rooms.into_iter().enumerate().filter(|(_, room)| room.any < u16::MAX);
    let Some(least) = known.clone().map(|(_, room)| room).reduce(Room::least) else {
        return BTreeMap::new();
    };
    // Half of the table stays free, since a change inserts before it deletes.
    let places = numbering.codecs[switch.index()].capacity(Table::Limit) / 2 / KINDS_OF_PATH;
    let larger = known.filter(|&(_, room)| room != least).take(places.saturating_sub(1));
    let own = larger.flat_map(|(index, room)| {
        of_destination(numbering, Some(numbering.node_id(SwitchId::new(index))), room)
    });
    own.chain(of_destination(numbering, None, least)).collect()
}

/// The limit that a switch is meant to have for a packet.
pub fn limit_of(
    state: &SwitchState,
    destination: NodeId,
    choice: Choice,
    pair: PairId,
) -> Option<u16> {
    let entries = state.keys_of(Table::Limit).map(|key| key..=key);
    let entries = state.desired_among::<limit::Key>(entries);
    let matching = entries.filter(|(key, _)| key.matches(destination, choice, pair));
    matching
        .max_by_key(|(key, _)| key.priority)
        .map(|(_, limit::Action::LimitLength { bytes })| bytes)
}

/// The MTU that a switch's limit for plain traffic to a node stands for.
pub fn mtu_towards(state: &SwitchState, node: NodeId) -> Option<u16> {
    limit_of(state, node, Choice::Shortest, PairId::TAGS)?.checked_add(MARK_BYTES)
}
