//! The same as [`prefix`], for IPv6.

use ipnet::Ipv6Net;

use super::{Table, TableAction, TableSpec, Ternary, Value, prefix};

table_key! {
    Prefix6 {
        high: Ternary = 64 Ternary,
        low: Ternary = 64 Ternary,
    } priority
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Action(pub prefix::Action);

pub(super) const SPEC: TableSpec =
    TableSpec { name: "locate.prefix6", key: KEY, actions: prefix::SPEC.actions };

impl TableAction for Action {
    fn pack(self) -> Value {
        Value { table: Table::Prefix6, ..self.0.pack() }
    }

    fn unpack(value: &Value) -> Option<Self> {
        let value = Some(value).filter(|value| value.table == Table::Prefix6)?;
        prefix::Action::unpack(&Value { table: Table::Prefix, ..value.clone() }).map(Self)
    }
}

pub fn key(net: Ipv6Net) -> Key {
    let ([high, low], priority) = Ternary::halves(net);
    Key { high, low, priority }
}

impl Key {
    pub fn net(self) -> Ipv6Net {
        let address = u128::from(self.high.value) << 64 | u128::from(self.low.value);
        let length = self.high.mask.count_ones() + self.low.mask.count_ones();
        Ipv6Net::new_assert(address.into(), length as u8)
    }
}
