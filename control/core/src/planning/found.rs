//! Takes over the plans that an earlier controller has left on the switches.

use std::{collections::BTreeSet, sync::Arc};

use twinpath_pipeline::{
    Epoch, NodeId,
    intact::AllRoutes,
    tables::{Table, TableKey, Tables, current_epoch, path_tag, rule},
};
use twinpath_schemes::Routes;

use super::{
    Conditions, PlanJob, entries::planned_layer, layers::Layers, notes, overlays::Overlays,
    stamps::Stamps,
};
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
    // Its programming was cut short. With its ports opened, it would send by half a plan.
    if state.count(Table::CurrentEpoch) + state.count(Table::PortRole) == 0 {
        let keys: Vec<_> =
            state.keys_of(Table::Rule).chain(state.keys_of(Table::PathTag)).collect();
        keys.iter().for_each(|key| state.withdraw(key));
        state.deletes_first = true;
    }
    for key in state.stale() {
        let of_rule = rule::Key::unpack(&key).map(|key| (key.destination, key.epoch));
        let of_tag = path_tag::Key::unpack(&key).map(|key| (key.destination, key.epoch));
        if let Some((destination, epoch)) = of_rule.or(of_tag)
            && (destination == NodeId::NOTES || numbering.node(destination).is_some())
        {
            if let Some(epoch) = epoch {
                overlays.destinations.entry(epoch).or_default().insert(destination);
            }
            state.keep(&key);
        } else if let Some(current_epoch::Key { destination, .. }) = TableKey::unpack(&key)
            && key == current_epoch::key(destination).pack()
        {
            state.keep(&key);
        }
    }
    overlays.wants_rebase = true;
    overlays.destinations.keys().copied().collect()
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

/// Whether each epoch in use has the rules to the switches of a plan that its notes lead to.
pub fn follow_a_plan(numbering: &Numbering, intact: &AllRoutes, installed: &[Tables]) -> bool {
    let (network, mut states) = (&numbering.network, SwitchStates::new(installed.len()));
    let stamped = states.change_each(&mut Vec::from_iter(installed), |_, state, tables| {
        state.adopt(tables);
        Stamps::of(numbering, state).usual
    });
    let epochs: BTreeSet<_> = stamped.into_iter().flatten().collect();
    !epochs.is_empty()
        && epochs.into_iter().all(|epoch| {
            notes::read(network, epoch, &states).into_iter().any(|conditions| {
                let mut online = conditions.online.clone();
                let plan = PlanJob::new(numbering, intact, conditions).run();
                let verdicts = states.change_each(&mut online, |switch, state, is_online| {
                    !*is_online
                        || plan.routes[..installed.len()].iter().all(|routes| {
                            let layers =
                                Layers::desired(state, numbering.node_id(routes.destination));
                            layers.effective(epoch).rules
                                == planned_layer(numbering, routes, switch, state).rules
                        })
                });
                !verdicts.contains(&false)
            })
        })
}
