//! Works out the plans that an earlier controller has left on the switches.
//!
//! A plan depends only on the file and on its conditions, and the links that its rules do without show
//! those. So it can be computed again, with the rules of the switches that cannot be read.

use std::{collections::BTreeSet, sync::Arc};

use rayon::prelude::*;
use twinpath_model::{Port, SwitchId};
use twinpath_pipeline::{
    Epoch,
    tables::{TableKey, current_epoch, path_tag, rule},
};
use twinpath_schemes::Routes;

use super::{Conditions, entries::planned_layer, layers::Layers, overlays::Overlays};
use crate::{
    numbering::Numbering,
    switches::{SwitchState, SwitchStates},
};

/// Takes over the routing entries among a newly seen switch's stale ones, and gives their overlays' epochs.
pub fn adopt(
    numbering: &Numbering,
    state: &mut SwitchState,
    overlays: &mut Overlays,
) -> BTreeSet<Epoch> {
    let mut epochs = BTreeSet::new();
    for key in state.stale() {
        let of_rule = rule::Key::unpack(&key).map(|key| (key.destination, key.epoch));
        let of_tag = path_tag::Key::unpack(&key).map(|key| (key.destination, key.epoch));
        if let Some((destination, epoch)) = of_rule.or(of_tag)
            && numbering.node(destination).is_some()
        {
            overlays.destinations.extend(epoch.map(|_| destination));
            epochs.extend(epoch);
            state.keep(&key);
        } else if let Some(current_epoch::Key { destination, .. }) = TableKey::unpack(&key)
            && key == current_epoch::key(destination).pack()
        {
            state.keep(&key);
        }
    }
    overlays.wants_rebase = true;
    epochs
}

/// Fills in those of an epoch's `known` routes for which every switch that is online under the
/// `conditions` follows the `candidates`, or has no entry.
pub fn recognise(
    numbering: &Numbering,
    (epoch, known): (Epoch, &mut [Option<Arc<Routes>>]),
    (conditions, candidates): (&Conditions, &[Arc<Routes>]),
    states: &mut SwitchStates,
) {
    let open: Vec<_> =
        candidates.iter().filter(|routes| known[routes.destination.index()].is_none()).collect();
    let verdicts =
        states.change_each(&mut conditions.online.clone(), |switch, state, is_online| {
            let follows = |routes: &&Arc<Routes>| {
                let layers = Layers::desired(state, numbering.node_id(routes.destination));
                !*is_online
                    || layers.base.rules.is_empty() && !layers.has_overlay()
                    || layers.effective(epoch) == planned_layer(numbering, routes, switch, state)
            };
            open.iter().map(follows).collect::<Vec<_>>()
        });
    for (place, routes) in open.into_iter().enumerate() {
        if verdicts.iter().all(|follows| follows[place]) {
            known[routes.destination.index()] = Some(routes.clone());
        }
    }
}

/// The ports that one switch's rules lead to, and the neighbours that they use for transit.
#[derive(Default)]
struct NextHops {
    ports: BTreeSet<Port>,
    transit: BTreeSet<SwitchId>,
}

impl NextHops {
    fn add(&mut self, numbering: &Numbering, [switch, destination]: [SwitchId; 2], port: Port) {
        self.ports.insert(port);
        let link = numbering.link_at(switch, port).map(|link| numbering.network.link(link));
        let neighbour = link.map(|link| link.from(switch)[1].switch);
        self.transit.extend(neighbour.filter(|&neighbour| neighbour != destination));
    }
}

/// The conditions that an epoch was planned for, as far as its rules differ from the `intact` plan's.
pub fn conditions_of(
    numbering: &Numbering,
    epoch: Epoch,
    intact: &[Arc<Routes>],
    states: &SwitchStates,
) -> Conditions {
    let network = &*numbering.network;
    let next_hops = |switch| {
        let (switch, mut both) = (SwitchId::new(switch), <[NextHops; 2]>::default());
        let state = &states[switch];
        for routes in intact {
            let ends = [switch, routes.destination];
            for hop in routes.rules(switch).iter().flat_map(|rule| &rule.next) {
                both[0].add(numbering, ends, numbering.port(switch, hop.link).port);
            }
            for rule in Layers::desired(state, numbering.node_id(ends[1])).effective(epoch).rules {
                let rule::Action::UseList { id, .. } = rule.action else { continue };
                state.ports_of(id).for_each(|port| both[1].add(numbering, ends, port));
            }
        }
        // A switch that is unread or empty says nothing.
        if both[1].ports.is_empty() { Default::default() } else { both }
    };
    let all: Vec<_> = (0..network.switches.len()).into_par_iter().map(next_hops).collect();
    let avoids = |switch: SwitchId, port| {
        let [intact, found] = &all[switch.index()];
        intact.ports.contains(&port) && !found.ports.contains(&port)
    };
    let works = |link| !network.link(link).ends.iter().any(|end| avoids(end.switch, end.port));
    let [intact_transit, found_transit] =
        [0, 1].map(|plan| all.iter().flat_map(|hops| &hops[plan].transit).collect::<BTreeSet<_>>());
    // A switch was absent if it could have carried transit traffic, and was given none.
    let was_online =
        |switch| match numbering.ports(switch).iter().filter(|(link, _)| works(*link)).count() {
            0 => false,
            1 => true,
            _ => found_transit.contains(&switch) || !intact_transit.contains(&switch),
        };
    let mut conditions =
        Conditions::with(network, works, network.switch_ids().map(was_online).collect());
    let owners = network.switch_ids().flat_map(|switch| {
        numbering.owner_ports(switch).iter().filter(move |(_, port)| avoids(switch, port.port))
    });
    conditions.unplugged.extend(owners.map(|&(host, _)| host));
    conditions
}
