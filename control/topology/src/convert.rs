//! To and from the model.

use ipnet::IpNet;
use twinpath_model as model;

use crate::{
    Host, Link, Match, Network, Policy, Prefix, Switch, Targets,
    targets::{Assignment, NO_ADDRESS, single},
};

impl Network {
    /// The whole network, as `twinpath-model` has it.
    pub fn to_model(&self, targets: &Targets) -> model::Network {
        let mut new = model::Network::default();
        new.switches.extend(self.switches.iter().map(|old| {
            let mut new = targets.of(old).assignment.clone();
            (new.name, new.address) = (old.name.clone(), old.address.clone());
            (new.device_id, new.cpu_port, new.ip) = (old.device_id, old.cpu_port, old.ip);
            (new.is_edge, new.position) = (old.is_edge, old.position);
            new
        }));
        new.links.extend(self.link_ids().zip(&self.links).map(|(id, old)| {
            let mut new = model::Link::new(old.ends);
            (new.cost, new.delay, new.km) = (old.cost, old.delay, old.km);
            (new.risks, new.drained) = (old.risks.clone(), old.drained);
            (new.mtu, new.bandwidth) = (targets.mtu(self, id), targets.bandwidth(self, id));
            new
        }));
        new.hosts.extend(self.hosts.iter().map(|old| {
            let mut new = model::Host::new(&old.name, old.at, 1);
            (new.ip, new.mac, new.learns_mac) = (old.ip, old.mac, old.learns_mac);
            (new.ip6, new.prefixes) = (targets.ip6(old), targets.prefixes(old).collect());
            new
        }));
        new.routing = (&self.routing).into();
        new.routing.disjoint = targets.diversity(self).into();
        new.policies.extend(targets.policies(self));
        new.policies.reverse();
        new.targets = targets.profiles.clone();
        new
    }
}

fn ipv4(net: IpNet) -> Option<ipnet::Ipv4Net> {
    if let IpNet::V4(net) = net { Some(net) } else { None }
}

pub fn split(new: &model::Network) -> (Network, Targets) {
    let (profiles, avoids_risks) = (new.targets.clone(), new.routing.avoids_risks());
    let mut targets = Targets { profiles, avoids_risks, ..Targets::default() };
    let switches = new.switches.iter().cloned().map(|switch| {
        let model::Switch { name, address, device_id, cpu_port, ip, is_edge, position, .. } =
            switch;
        let Assignment(mut given) = Assignment::default();
        (given.target, given.port_ids) = (switch.target, switch.port_ids);
        (given.agent_port, given.place) = (switch.agent_port, switch.place);
        if given != Assignment::default().0 {
            targets.switches.insert(name.clone(), Assignment(given));
        }
        Switch { name, address, device_id, cpu_port, ip, is_edge, position }
    });
    let links = new.links.iter().cloned().map(|link| {
        let model::Link { ends, cost, delay, km, risks, drained, mtu, bandwidth, .. } = link;
        if mtu.is_some() || bandwidth.is_some() {
            targets.links.insert((new.name(ends[0].switch).into(), ends[0].port), (mtu, bandwidth));
        }
        Link { ends, cost, delay, km, risks, drained }
    });
    let hosts = new.hosts.iter().filter(|host| !host.is_lan).cloned().map(|host| {
        let model::Host { name, at, ip, ip6, mac, learns_mac, prefixes: mut others, .. } = host;
        let prefixes = others.iter().copied().filter_map(ipv4).collect();
        others.retain(|&net| ipv4(net).is_none());
        if ip6.is_some() || !others.is_empty() {
            targets.hosts.insert(name.clone(), (ip6, others));
        }
        Host { name, at, ip, mac, learns_mac, prefixes }
    });
    let policies = new.policies.iter().map(|policy| {
        let wanted = &policy.matches;
        let [src, dst] = [wanted.src, wanted.dst].map(|net| ipv4(net?).map(Prefix));
        let [src_port, dst_port] =
            [&wanted.src_port, &wanted.dst_port].map(|ports| single(ports.as_ref()?));
        let matches =
            Match { src, dst, protocol: wanted.protocol, src_port, dst_port, dscp: wanted.dscp };
        let mut old = Policy { matches, choice: policy.choice.into(), paths: policy.paths.into() };
        if old.is_stand_in() || model::Policy::from(&old).matches != *wanted {
            (old.matches.src, old.matches.dst) = (NO_ADDRESS, NO_ADDRESS);
            targets.matches.push(wanted.clone());
        }
        old
    });
    let network = Network {
        switches: switches.collect(),
        links: links.collect(),
        hosts: hosts.collect(),
        routing: (&new.routing).into(),
        policies: policies.collect(),
    };
    (network, targets)
}

/// Needs no change when the model gains a key: whatever does not come back is named.
fn warn_of_losses(whole: &model::Network, kept: &model::Network, holder: &str) {
    if whole != kept {
        let mut losses = twinpath_formats::changes(whole, kept);
        let (all, mut keys) = (losses.len(), std::collections::BTreeSet::new());
        // One example is given for each key. A line reads `change link a - b: mtu from 9000 to unset`.
        losses.retain(|line| {
            let change = line.split_once(": ").map_or(line.as_str(), |(_, change)| change);
            keys.insert(change.split(' ').next().map(str::to_owned))
        });
        let rest = if all > losses.len() {
            format!("; and {} more", all - losses.len())
        } else {
            String::new()
        };
        let losses = losses.join("; ");
        tracing::warn!(
            "{holder} cannot hold all of this network, so read it with twinpath-formats. The differences: {losses}{rest}"
        );
    }
}

pub fn with_targets(whole: model::Network) -> (Network, Targets) {
    let (network, targets) = split(&whole);
    warn_of_losses(&whole, &network.to_model(&targets), "twinpath-topology");
    (network, targets)
}

pub fn alone(whole: model::Network) -> Network {
    let (network, _) = split(&whole);
    warn_of_losses(&whole, &network.to_model(&Targets::default()), "twinpath-topology's `Network`");
    network
}
