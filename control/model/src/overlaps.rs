//! Checks that no two hosts claim the same addresses.

use std::collections::{BTreeSet, HashMap};

use ipnet::IpNet;

use crate::{Host, InputError};

/// Hosts may share a subnet, a prefix may contain others, as a default route does, and hosts on
/// different switches may own the same prefix. But a host's own address has no other owner, and no
/// prefix takes over part of another host's subnet.
///
/// `line_of` gives the line of the host at an index, or 0.
pub fn check_overlaps(hosts: &[Host], line_of: impl Fn(usize) -> u64) -> Result<(), InputError> {
    let mut owners = HashMap::<_, Vec<&Host>>::new();
    let subnets_of = |host: &Host| host.addresses().map(|net| net.trunc());
    let subnets: HashMap<_, _> =
        hosts.iter().flat_map(|host| subnets_of(host).map(move |net| (net, host))).collect();
    for (index, host) in hosts.iter().enumerate() {
        let (name, line) = (&host.name, line_of(index));
        for net in host.routes() {
            let is_own = |host: &Host| host.addresses().any(|own| IpNet::from(own.addr()) == net);
            let others = owners.entry(net).or_default();
            for &other in &*others {
                let both = format!("host {name:?} overlaps host {:?}: both have the", other.name);
                if is_own(host) || is_own(other) {
                    return Err(InputError::at(line, format!("{both} address {}", net.addr())));
                } else if other.at.switch == host.at.switch {
                    return Err(InputError::at(line, format!("{both} prefix {net}"))
                        .help("the owners of a prefix must be on different switches"));
                }
            }
            others.push(host);
        }
    }
    let lengths: BTreeSet<_> = subnets.keys().map(IpNet::prefix_len).collect();
    for (index, host) in hosts.iter().enumerate() {
        let (name, line) = (&host.name, line_of(index));
        for &prefix in &host.prefixes {
            let shorter = lengths.range(..=prefix.prefix_len()).rev();
            let around =
                shorter.filter_map(|&length| Some(IpNet::new(prefix.addr(), length).ok()?.trunc()));
            let mut foreign = around
                .filter(|&net| subnets_of(host).all(|own| own != net))
                .filter_map(|net| subnets.get_key_value(&net));
            if let Some((subnet, Host { name: other, .. })) = foreign.next() {
                let message = format!(
                    "prefix {prefix} of host {name:?} overlaps the subnet {subnet} of host {other:?}"
                );
                return Err(InputError::at(line, message));
            }
        }
    }
    Ok(())
}
