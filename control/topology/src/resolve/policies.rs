//! Checks the policies, and sets the addresses of those for IPv6 aside.

use ipnet::IpNet;

use crate::{
    InputError, Match, Policy, Prefix, Scheme, Targets,
    ip::NO_ADDRESS,
    spec::{MatchSpec, PolicySpec},
    yaml::At,
};

pub fn resolve(
    specs: &[At<PolicySpec>],
    scheme: Scheme,
    targets: &mut Targets,
) -> Result<Vec<Policy>, InputError> {
    let resolve = |(index, At { value: spec, line }): (usize, &At<PolicySpec>)| {
        let MatchSpec { src, dst, protocol, src_port, dst_port, dscp } = spec.matches;
        let (mut ipv4, mut ipv6) = ([None; 2], [None; 2]);
        for (end, prefix) in [src, dst].into_iter().enumerate() {
            match prefix.map(|prefix| prefix.0) {
                Some(IpNet::V4(net)) => ipv4[end] = Some(Prefix(net)),
                Some(IpNet::V6(net)) => ipv6[end] = Some(net),
                None => {}
            }
        }
        if ipv6 != [None; 2] {
            if ipv4 != [None; 2] {
                let message = "a policy's `src` and `dst` are of different families";
                return Err(InputError::at(*line, message).help("write one policy for each"));
            }
            targets.ip.policies.insert(specs.len() - 1 - index, ipv6);
            ipv4 = [NO_ADDRESS; 2];
        }
        let matches = Match { src: ipv4[0], dst: ipv4[1], protocol, src_port, dst_port, dscp };
        let policy = Policy { matches, choice: spec.choice, paths: spec.paths };
        policy.check(scheme, *line).map(|()| policy)
    };
    specs.iter().enumerate().map(resolve).collect()
}
