//! Applies the steps of a change to one switch's layers, for all destinations.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use twinpath_model::SwitchId;
use twinpath_pipeline::{Epoch, NodeId, tables::Table};
use twinpath_schemes::Routes;

use super::{
    entries::planned_layer,
    layers::{Edits, Layer, Layers},
};
use crate::{numbering::Numbering, switches::SwitchState};

/// What is known of a switch beside its entries, so that a step need not look at all of them.
#[derive(Default)]
pub struct Overlays {
    /// Each epoch has overlays for these destinations at most. So what is kept for an absent switch
    /// adds no work to a change.
    pub destinations: BTreeMap<Epoch, BTreeSet<NodeId>>,
    pub wants_rebase: bool,
}

/// A plan that is to be given an epoch on one switch.
pub struct Staging<'a> {
    pub epoch: Epoch,
    pub routes: &'a [Arc<Routes>],
    /// The notes that the epoch is to have on this switch, if they are to change.
    pub notes: Option<&'a Layer>,
    /// The active epoch and, by destination and switch, whether the layer is that epoch's. It is `None`
    /// if this switch has not been given that plan.
    pub unchanged: Option<(Epoch, &'a [Vec<bool>])>,
    /// The routes of every other epoch that is alive.
    pub others: &'a [&'a [Option<Arc<Routes>>]],
}

impl Overlays {
    fn record(&mut self, destination: NodeId, layers: &Layers) {
        for epoch in layers.overlaid() {
            self.destinations.entry(epoch).or_default().insert(destination);
        }
    }

    fn may_have(&self, epoch: Epoch, destination: NodeId) -> bool {
        self.destinations.get(&epoch).is_some_and(|all| all.contains(&destination))
    }

    /// Makes the switch follow those of an epoch's routes that lead through it. The base stands for
    /// [`Epoch::BASE`], and is written only where it is empty.
    pub fn restore(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        state: &mut SwitchState,
        (epoch, all): (Epoch, &[Option<Arc<Routes>>]),
    ) {
        let mut edits = Edits::default();
        for routes in all.iter().flatten().filter(|routes| !routes.rules(switch).is_empty()) {
            let destination = numbering.node_id(routes.destination);
            let wanted = planned_layer(numbering, routes, switch, state);
            let mut layers = Layers::desired(state, destination);
            if epoch != Epoch::BASE {
                layers.stage(epoch, &wanted, &mut edits);
            } else if layers.base.rules.is_empty() && !layers.has_overlay() {
                layers.replace(None, wanted, &mut edits);
            }
            self.record(destination, &layers);
        }
        edits.apply(state);
    }

    /// Gives the edits that make the switch follow a plan under its epoch.
    pub fn stage(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        state: &mut SwitchState,
        staging: &Staging<'_>,
    ) -> Edits {
        let mut edits = Edits::default();
        // A switch without an epoch sends its hosts' packets by the base, which elsewhere is an older plan.
        let would_mix_plans = state.count(Table::CurrentEpoch) == 0 && !staging.others.is_empty();
        for (index, routes) in staging.routes.iter().enumerate() {
            let destination = numbering.node_id(routes.destination);
            if let Some((active, unchanged)) = staging.unchanged
                && unchanged[index][switch.index()]
                && ![active, staging.epoch].iter().any(|&epoch| self.may_have(epoch, destination))
            {
                continue;
            }
            let wanted = planned_layer(numbering, routes, switch, state);
            let mut layers = Layers::desired(state, destination);
            // Where no other plan leads a packet, the base can be written at once.
            let avoids_switch = |all: &&[Option<Arc<Routes>>]| {
                all[index].as_ref().is_some_and(|other| other.rules(switch).is_empty())
            };
            if layers.base.rules.is_empty()
                && !would_mix_plans
                && staging.others.iter().all(avoids_switch)
            {
                layers.replace(None, wanted.clone(), &mut edits);
            }
            layers.stage(staging.epoch, &wanted, &mut edits);
            self.record(destination, &layers);
        }
        if let Some(notes) = staging.notes {
            let mut layers = Layers::desired(state, NodeId::NOTES);
            layers.stage(staging.epoch, notes, &mut edits);
            self.record(NodeId::NOTES, &layers);
        }
        edits
    }

    pub fn drop_epochs(&mut self, state: &mut SwitchState, dead: &[Epoch]) {
        let mut edits = Edits::default();
        for &epoch in dead {
            for destination in self.destinations.remove(&epoch).unwrap_or_default() {
                Layers::desired(state, destination).replace(
                    Some(epoch),
                    Layer::default(),
                    &mut edits,
                );
            }
        }
        edits.apply(state);
        self.wants_rebase = true;
    }

    /// Takes the next step of moving the active plan into the base. The last one must be confirmed.
    /// Without room for that step, the overlays stay.
    pub fn rebase(
        &mut self,
        state: &mut SwitchState,
        active: Epoch,
        live: &[Epoch],
        capacity: impl Fn(Table) -> usize,
    ) {
        let mut edits = Edits::default();
        for destination in self.destinations.remove(&active).unwrap_or_default() {
            let mut layers = Layers::desired(state, destination);
            // Without room, the overlays that this step would delete stay.
            self.record(destination, &layers);
            layers.rebase(active, live, &mut edits);
            self.record(destination, &layers);
        }
        self.wants_rebase =
            edits.len() > 0 && state.lacks_room_for(&edits.puts, capacity).is_none();
        if self.wants_rebase {
            edits.apply(state);
        }
    }
}
