//! Checks that no two hosts or LANs claim the same addresses.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use ipnet::IpNet;

use crate::{Host, InputError};

/// Hosts may share a subnet, a prefix may contain others, as a default route does, and hosts on
/// different switches may own the same prefix. But a host's own address has no other owner, and no
/// prefix takes over part of another host's subnet.
///
/// `line_of` gives the line of the host at an index, or 0.
pub fn check_overlaps(hosts: &[Host], line_of: impl Fn(usize) -> u64) -> Result<(), InputError> {
    check_lans(hosts, &line_of)?;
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
            if let Some((subnet, other)) = foreign.next() {
                let message = format!(
                    "prefix {prefix} of host {name:?} overlaps the subnet {subnet} of {}",
                    other.title()
                );
                return Err(InputError::at(line, message));
            }
        }
    }
    Ok(())
}

/// A LAN has its subnet to itself, but for the single addresses that the file gives to hosts.
fn check_lans(hosts: &[Host], line_of: impl Fn(usize) -> u64) -> Result<(), InputError> {
    let mut lans = BTreeMap::<IpNet, usize>::new();
    let fault = |index: usize, what: String, lan: usize| {
        let line = Some(line_of(lan)).filter(|&line| line > 0);
        let place = line.map(|line| format!(" on line {line}")).unwrap_or_default();
        let (this, lan) = (hosts[index].title(), hosts[lan].title());
        Err(InputError::at(line_of(index), format!("{this} {what} of {lan}{place}")))
    };
    // The subnets in the map are disjoint, so only the last that starts before `net` ends can meet it.
    let meeting = |lans: &BTreeMap<IpNet, usize>, net: IpNet| {
        let (&last, &lan) = lans.range(..=IpNet::from(net.broadcast())).next_back()?;
        (last.contains(&net) || net.contains(&last)).then_some((last, lan))
    };
    let (on_lans, single): (Vec<_>, Vec<_>) = (0..hosts.len()).partition(|&i| hosts[i].is_lan);
    for index in on_lans {
        for net in hosts[index].routes() {
            if let Some((subnet, lan)) = meeting(&lans, net) {
                return fault(index, format!("has {net}, which overlaps the subnet {subnet}"), lan);
            }
            lans.insert(net, index);
        }
    }
    for index in single {
        for net in hosts[index].routes() {
            let Some((subnet, lan)) = meeting(&lans, net) else { continue };
            if hosts[lan].addresses().any(|gateway| IpNet::from(gateway.addr()) == net) {
                return fault(index, format!("has {}, which is the gateway", net.addr()), lan);
            } else if subnet.contains(&net) && net.prefix_len() < net.max_prefix_len() {
                return fault(index, format!("has {net}, which overlaps the subnet {subnet}"), lan);
            }
        }
    }
    Ok(())
}
