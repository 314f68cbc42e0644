//! Finds the ways in which the entries treat the addresses of one destination.
//!
//! An address is treated as its longest prefix is. So the prefixes that the file has, and those that some
//! switch has inside them, stand for all addresses. Prefixes that every switch leads to the same node share one walk.

use std::collections::BTreeSet;

use ipnet::IpNet;
use rayon::prelude::*;
use twinpath_model::SwitchId;

use super::{Forwarding, Towards};
use crate::{
    destinations::{Destinations, HostIndex},
    tables::prefix,
};

/// A prefix, and the hosts that own its addresses.
pub type Owned<'d> = (IpNet, &'d [HostIndex]);

impl<'a> Forwarding<'a> {
    /// The prefixes that stand for all of the file's addresses, IPv4 first.
    pub fn prefixes<'d>(&self, destinations: &'d Destinations) -> Vec<Owned<'d>> {
        let mut all: BTreeSet<_> = destinations.routes().map(|(net, _)| net).collect();
        // A host's own subnet hides a shorter route on purpose.
        let is_further = |(net, action): &(IpNet, prefix::Action)| {
            *action != prefix::Action::Connected {} && !all.contains(net)
        };
        let found = self
            .tables
            .par_iter()
            .flat_map_iter(|tables| prefix::entries(tables).filter(is_further));
        let further: BTreeSet<_> = found.map(|(net, _)| net).collect();
        all.extend(further);
        all.into_iter().filter_map(|net| Some((net, destinations.covering(net)?.1))).collect()
    }

    /// Follows packets to these prefixes of `destination`, which is a switch or the proxy node. Each result is
    /// for the first of the prefixes that share it. A switch without any is followed as such.
    pub fn towards_each(
        &'a self,
        destination: SwitchId,
        prefixes: &[Owned<'_>],
    ) -> Vec<Towards<'a>> {
        if prefixes.is_empty() {
            return vec![self.towards_host(destination, None)];
        }
        let mut seen = BTreeSet::new();
        let if_new = |&(net, owners): &Owned<'_>| {
            let delivers = match *owners {
                [only] => self.delivers(&self.network.hosts[only], net),
                _ => true,
            };
            let node_ids = self.node_ids(net);
            seen.insert((delivers, node_ids.clone())).then(|| Towards {
                prefix: Some(net),
                ..self.towards_node(destination, delivers, node_ids)
            })
        };
        prefixes.iter().filter_map(if_new).collect()
    }
}
