//! The addresses for which a switch answers ARP on its LANs.

use std::net::IpAddr;

use super::{Entry, TableKey, gateway6};

table! {
    Gateway = "screen.gateway";
    key {
        address: u32 = 32,
    };
    action Answer = "screen.for_gateway" {}
}

/// The entry for an address, in the table of its family.
pub fn entry(address: IpAddr) -> Entry {
    match address {
        IpAddr::V4(address) => Key { address: address.into() }.entry(Action::Answer {}),
        IpAddr::V6(address) => {
            let (high, low) = ((address.to_bits() >> 64) as u64, address.to_bits() as u64);
            gateway6::Key { high, low }.entry(gateway6::Action::Answer {})
        }
    }
}
