//! Names the longest of the policies' IPv6 prefixes that has a packet's destination address.

use ipnet::Ipv6Net;

use super::Ternary;

table! {
    DestinationClass = "wrap.destination";
    key {
        high: Ternary = 64 Ternary,
        low: Ternary = 64 Ternary,
    } priority;
    action Set = "wrap.set_destination" {
        class: u16 = 16,
    }
}

pub fn key(net: Ipv6Net) -> Key {
    let ([high, low], priority) = Ternary::halves(net);
    Key { high, low, priority }
}
