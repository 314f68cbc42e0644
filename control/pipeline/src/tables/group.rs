//! Multicast groups. They are no P4 table, but are stored and written as if they were.

use twinpath_model::Port;

use super::{ActionSpec, Entry, Table, TableAction, TableKey, TableSpec, Value};
use crate::ids::{FabricPort, GroupId, MAX_FABRIC_PORTS};

/// This group floods explorations. Its ID is above those of the pairs of ports.
pub const FLOOD: GroupId = GroupId(5000);
/// The groups of the hosts' ports start here.
const FIRST_OF_HOSTS: u16 = FLOOD.0 + 1;

table_key! {
    Group {
        id: GroupId = 16,
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Action {
    pub replicas: Vec<Replica>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Replica {
    /// Egress tells the copies apart by this.
    pub instance: u32,
    pub port: Port,
}

pub(super) const SPEC: TableSpec = TableSpec {
    name: "multicast group",
    key: KEY,
    actions: &[ActionSpec { name: "replicate", parameters: &[] }],
};

impl TableAction for Action {
    /// The replicas are sorted, since a switch lists them in any order.
    fn pack(self) -> Value {
        let pack = |Replica { instance, port }| u64::from(instance) << 32 | u64::from(port.0);
        let mut value =
            Value::from_parameters(Table::Group, 0, self.replicas.into_iter().map(pack));
        value.parameters.sort_unstable();
        value
    }

    fn unpack(value: &Value) -> Option<Self> {
        let unpack =
            |&word: &u64| Replica { instance: (word >> 32) as u32, port: Port(word as u16) };
        (value.table == Table::Group)
            .then(|| Self { replicas: value.parameters.iter().map(unpack).collect() })
    }
}

/// The group that sends a copy out of each of one or two ports, and its ID. They are copies 1 and 2.
pub fn duplicate(ports: &[FabricPort]) -> (GroupId, Entry) {
    let row = ports.get(1).map_or(MAX_FABRIC_PORTS as u16, |_| ports[0].index.into());
    let id = GroupId(1 + row * MAX_FABRIC_PORTS as u16 + u16::from(ports[ports.len() - 1].index));
    let replicas =
        ports.iter().zip(1..).map(|(copy, instance)| Replica { instance, port: copy.port });
    (id, Key { id }.entry(Action { replicas: replicas.collect() }))
}

/// The [`FLOOD`] group, with one copy for each of `ports`.
pub fn flood(ports: impl IntoIterator<Item = Port>) -> Entry {
    let replicas = ports.into_iter().map(|port| Replica { instance: 1, port }).collect();
    Key { id: FLOOD }.entry(Action { replicas })
}

/// The group for the answers to the `nth` host of a switch, and its ID. The ports are the host's and
/// the CPU's.
pub fn answers(nth: u16, ports: [Port; 2]) -> (GroupId, Entry) {
    let (id, replicas) =
        (GroupId(FIRST_OF_HOSTS + nth), ports.map(|port| Replica { instance: 1, port }));
    (id, Key { id }.entry(Action { replicas: replicas.into() }))
}
