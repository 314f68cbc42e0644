//! Turns the MTU of the paths from a switch into the longest packets that it takes from its hosts.

use std::collections::BTreeMap;

use twinpath_model::{Choice, SwitchId, ip::MAX_OPTION_BYTES};
use twinpath_p4::wire::{FLOW_BYTES, MARK_BYTES, OWNER_BYTES, PATH_ID_BYTES};
use twinpath_pipeline::{
    NodeId, PairId,
    tables::{Key, Table, TableKey, Value, limit},
};

use crate::{numbering::Numbering, switches::SwitchState};

const DUPLICATE_MARK_BYTES: u16 = MARK_BYTES + FLOW_BYTES;
/// This is the number of rows in [`of_destination`].
const KINDS_OF_PATH: usize = 4;

/// What the paths to a destination carry, and what its hosts take.
#[derive(Clone, Copy, PartialEq)]
struct Room {
    paths: u16,
    hosts: u16,
}

impl Room {
    const ANY: Self = Self { paths: u16::MAX, hosts: u16::MAX };

    fn least(self, other: Self) -> Self {
        Self { paths: self.paths.min(other.paths), hosts: self.hosts.min(other.hosts) }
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
        (None, None, MAX_OPTION_BYTES),
        (None, Some(PairId::TAGS), MARK_BYTES + owner),
        (Some(Choice::Both), Some(PairId::TAGS), DUPLICATE_MARK_BYTES + owner + path_id),
        (Some(Choice::Shortest), None, MARK_BYTES),
    ];
    let lowest = 1 + if destination.is_some() { KINDS_OF_PATH as i32 } else { 0 };
    rows.into_iter().zip(lowest..).map(move |((choice, pair, options), priority)| {
        let action = limit::Action::LimitLength {
            bytes: room.paths.saturating_sub(options).min(room.hosts),
        };
        limit::Key { destination, choice, pair, priority }.entry(action)
    })
}

/// The entries of a switch whose paths all have one MTU.
pub fn uniform(numbering: &Numbering, mtu: u16) -> BTreeMap<Key, Value> {
    of_destination(numbering, None, Room { paths: mtu, ..Room::ANY }).collect()
}

/// `mtus` has the MTU to each switch. The least serves all that have no entries of their own, so a
/// table without room for them all errs on the safe side.
pub fn entries(numbering: &Numbering, switch: SwitchId, mtus: Vec<u16>) -> BTreeMap<Key, Value> {
    let mut rooms: Vec<_> = mtus.into_iter().map(|paths| Room { paths, ..Room::ANY }).collect();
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
    let known = rooms.into_iter().enumerate().filter(|(_, room)| room.paths < u16::MAX);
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
