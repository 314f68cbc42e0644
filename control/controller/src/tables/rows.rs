//! One function for each kind of entry: the only place that knows the order of its fields.

use std::time::Duration;

use ipnet::Ipv4Net;
use twinpath_routing::{Pattern, Tag};
use twinpath_topology::{Choice, Host, Paths, Policy, Port};

use super::{Action, Entry, Key, Table, Value};

/// A switch as packets and tables name it. Unlike its place in the file, it does not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Number(pub u16);

/// A generation of one destination's rules. 0 is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Epoch(pub u8);

/// A port to another switch, with its place in the dead-port vector.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FabricPort {
    pub port: Port,
    pub index: u8,
}

impl FabricPort {
    pub fn bit(self) -> u64 {
        1 << self.index
    }
}

/// Which two paths are a and b, where tags do not supply them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PairId(pub u8);

impl PairId {
    pub const SHORTEST: Self = Self(1);

    /// The pair that holds the discovered path of this rank, which starts at 0.
    pub fn discovered(rank: u8) -> Self {
        Self(2 + rank / 2)
    }

    /// The rank of its path a, if its paths are discovered ones.
    pub fn first_rank(self) -> Option<usize> {
        self.0.checked_sub(2).map(|pairs| 2 * usize::from(pairs))
    }
}

/// Above the groups of pairs of ports.
const FLOOD_GROUP: u64 = 5000;
const EXACT: u64 = u64::MAX;
/// Punts, and digests, that a switch sends in 65 ms: about 2,000 a second of each.
const PUNT_BUDGET: u64 = 128;
/// Two NOPs fill the last word of a route with an odd number of hops.
const ROUTE_PADDING: u16 = 0x0101;

pub fn identity_key() -> Key {
    Key::exact(Table::Identity, [1])
}

pub fn identity(number: Number, cpu_port: Port, incarnation: u16, tag_in_dscp: bool) -> Entry {
    let parameters =
        [number.0.into(), cpu_port.0.into(), incarnation.into(), tag_in_dscp.into(), PUNT_BUDGET];
    (identity_key(), Value::new(Action::Identify, parameters))
}

pub fn side_key(port: Port) -> Key {
    Key::exact(Table::Side, [port.0.into()])
}

pub fn host_side(port: Port) -> Entry {
    (side_key(port), Value::new(Action::HostPort, []))
}

pub fn fabric_side(port: FabricPort) -> Entry {
    let parameters = [port.index.into(), port.bit(), port.port.0.into()];
    (side_key(port.port), Value::new(Action::FabricPort, parameters))
}

pub fn hop(port: FabricPort) -> Entry {
    let number = port.port.0.into();
    (Key::exact(Table::Hop, [number]), Value::new(Action::Watch, [port.bit(), number]))
}

fn masked(net: Ipv4Net) -> (u64, u64) {
    (net.addr().to_bits().into(), net.netmask().to_bits().into())
}

pub fn prefix_key(net: Ipv4Net) -> Key {
    Key::new(Table::Prefix, [masked(net)], 0)
}

pub fn remote_prefix(net: Ipv4Net, destination: Number) -> Entry {
    (prefix_key(net), Value::new(Action::Remote, [destination.0.into()]))
}

pub fn local_prefix(net: Ipv4Net, host: &Host) -> Entry {
    (prefix_key(net), Value::new(Action::Local, [host.at.port.0.into(), host.mac.into()]))
}

fn choose(choice: Choice, pair: Option<PairId>) -> Value {
    let pair = pair.filter(|_| choice != Choice::Shortest);
    Value::new(Action::Choose, [choice as u64, pair.map_or(0, |pair| pair.0.into())])
}

pub fn policy(policy: &Policy, priority: i32) -> Entry {
    let wanted = policy.matches;
    let exactly = |value: Option<u64>| value.map_or((0, 0), |value| (value, EXACT));
    let fields = [
        wanted.src.map_or((0, 0), |prefix| masked(prefix.0)),
        wanted.dst.map_or((0, 0), |prefix| masked(prefix.0)),
        exactly(wanted.protocol.map(|protocol| protocol.0.into())),
        exactly(wanted.dscp.map(u64::from)),
        exactly(wanted.src_port.or(wanted.dst_port).map(|_| 1)),
        exactly(wanted.src_port.map(u64::from)),
        exactly(wanted.dst_port.map(u64::from)),
    ];
    let pair = match policy.paths {
        Paths::Tags => None,
        Paths::OnDemand => Some(PairId::SHORTEST),
        Paths::Discovered => Some(PairId::discovered(0)),
    };
    (Key::new(Table::Policy, fields, priority), choose(policy.choice, pair))
}

pub fn request(selector: u8, choice: Choice, pair: PairId) -> Entry {
    (Key::exact(Table::Request, [selector.into()]), choose(choice, Some(pair)))
}

/// A round of discovery, and the group that floods its explorations.
pub fn round(round: u16, ports: &[Port], cpu_port: Port) -> [Entry; 2] {
    let mut group = Value::new(
        Action::Replicate,
        ports.iter().chain([&cpu_port]).map(|port| replica(port.0.into(), 1)),
    );
    group.parameters.sort_unstable();
    [
        (Key::exact(Table::Group, [FLOOD_GROUP]), group),
        (Key::exact(Table::Round, [1]), Value::new(Action::TakePart, [round.into(), FLOOD_GROUP])),
    ]
}

/// `size` is a power of two.
pub fn window(first_switch: Number, size: u64) -> Entry {
    let number = u64::from(first_switch.0);
    (Key::exact(Table::Window, [number]), Value::new(Action::UseSlots, [number * size, size - 1]))
}

pub fn current_key(destination: Number) -> Key {
    Key::exact(Table::Current, [destination.0.into()])
}

pub fn current(destination: Number, epoch: Epoch) -> Entry {
    (current_key(destination), Value::new(Action::SetEpoch, [epoch.0.into()]))
}

pub fn rule(
    destination: Number,
    epoch: Epoch,
    pattern: Pattern,
    priority: i32,
    first_port: Port,
    list: u16,
) -> Entry {
    let fields = [
        (destination.0.into(), EXACT),
        (epoch.0.into(), EXACT),
        (pattern.value.into(), pattern.mask.into()),
    ];
    (
        Key::new(Table::Rule, fields, priority),
        Value::new(Action::UseList, [first_port.0.into(), list.into()]),
    )
}

/// One hop of a list whose ID is still to be filled in.
pub fn next_hop(port: FabricPort, set_tag: Option<Tag>, priority: i32) -> Entry {
    let value = match set_tag {
        Some(tag) => Value::new(Action::Repair, [port.port.0.into(), tag.0.into()]),
        None => Value::new(Action::Forward, [port.port.0.into()]),
    };
    (Key::new(Table::NextHop, [(0, EXACT), (0, port.bit())], priority), value)
}

pub fn tagged_key(destination: Number, epoch: Epoch, choice: Choice) -> Key {
    Key::exact(Table::Tagged, [destination.0.into(), epoch.0.into(), choice as u64])
}

pub fn push_tag(tag: Tag, hashed_bits: u16) -> Value {
    Value::new(Action::PushTag, [tag.0.into(), hashed_bits.into()])
}

pub fn push_both([a, b]: [Tag; 2], group: u16) -> Value {
    Value::new(Action::PushBoth, [a.0.into(), b.0.into(), group.into()])
}

pub fn replica(port: u64, instance: u64) -> u64 {
    instance << 32 | port
}

/// The group that sends copy 1 out of `a` and copy 2 out of `b`, and its ID.
pub fn group([a, b]: [FabricPort; 2]) -> (u16, Entry) {
    let id = 1 + u16::from(a.index) * 64 + u16::from(b.index);
    let replicas = [replica(a.port.0.into(), 1), replica(b.port.0.into(), 2)];
    (id, (Key::exact(Table::Group, [id.into()]), Value::new(Action::Replicate, replicas)))
}

pub fn pinned_key(destination: Number, choice: Choice, pair: PairId) -> Key {
    Key::exact(Table::Pinned, [destination.0.into(), choice as u64, pair.0.into()])
}

pub fn pin(port: Port, lifetime: Duration) -> Value {
    Value::new(Action::Pin, [port.0.into()]).expiring(lifetime)
}

pub fn pin_both(group: u16, lifetime: Duration) -> Value {
    Value::new(Action::PinBoth, [group.into()]).expiring(lifetime)
}

pub fn decline(lifetime: Duration) -> Value {
    Value::new(Action::Decline, []).expiring(lifetime)
}

/// `path` is 0 for a and 1 for b.
pub fn stamp_key(destination: Number, path: usize, port: Port, pair: PairId) -> Key {
    Key::exact(Table::Stamp, [destination.0.into(), path as u64, port.0.into(), pair.0.into()])
}

pub fn push_path_id(id: u32) -> Value {
    Value::new(Action::PushPathId, [id.into()])
}

pub fn push_source_route(ports: &[Port]) -> Value {
    let half = |index: usize| u64::from(ports.get(index).map_or(ROUTE_PADDING, |port| port.0));
    let words = (0..9).map(|word| half(2 * word) << 16 | half(2 * word + 1));
    Value::new(Action::PushSourceRoute, std::iter::once(4 + 2 * ports.len() as u64).chain(words))
}

/// The ports of a source route given as its length and its words.
pub fn route_ports(route: &[u64]) -> Vec<Port> {
    let Some((length, words)) = route.split_first() else { return Vec::new() };
    let ports = words.iter().flat_map(|word| [Port((word >> 16) as u16), Port(*word as u16)]);
    ports.take(length.saturating_sub(4) as usize / 2).collect()
}

pub fn swap_key(destination: Number, incoming: u32) -> Key {
    Key::exact(Table::PathId, [destination.0.into(), incoming.into()])
}

pub fn swap(outgoing: u32, port: Port) -> Value {
    Value::new(Action::Swap, [outgoing.into(), port.0.into()])
}

pub fn choice(code: u64) -> Option<Choice> {
    <Choice as strum::VariantArray>::VARIANTS.get(code as usize).copied()
}
