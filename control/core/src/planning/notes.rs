//! Keeps each epoch's conditions on a few switches, for the next controller.
//!
//! A plan depends only on the file and on its conditions. So with those it can be computed again,
//! with the rules of the switches that cannot be read. The notes are the rules for a destination that
//! no packet has, so they come and go with their epoch as other rules do.

use std::{cmp::Reverse, collections::BTreeMap};

use twinpath_model::{Network, SwitchId};
use twinpath_pipeline::{
    Epoch, NodeId,
    tables::{Table, rule},
};
use twinpath_schemes::Pattern;

use super::{
    Conditions,
    conditions::Fault,
    layers::{Layer, Layers, Rule},
};
use crate::{numbering::Numbering, switches::SwitchStates};

/// So many of the online switches keep the notes.
const KEEPERS: usize = 8;
/// Conditions with more faults than this are not noted.
const MAX_FAULTS: usize = 256;
/// A note's tag has the index of the link, switch or host, and its priority has the kind of fault.
const INDEX_MASK: u16 = (1 << 14) - 1;
const KINDS: usize = Fault::ALL.len();

/// The notes for some conditions. An intact network needs none.
pub fn write(conditions: &Conditions) -> Layer {
    let faults = Some(conditions.faults()).filter(|faults| faults.len() <= MAX_FAULTS);
    let note = |(place, (fault, index)): (usize, (Fault, usize))| Rule {
        priority: ((place + 1) * KINDS + fault as usize) as i32,
        tag: Pattern { value: index as u16 & INDEX_MASK, mask: INDEX_MASK },
        action: rule::Action::CutOff {},
    };
    let rules = faults.unwrap_or_default().into_iter().enumerate().rev().map(note).collect();
    Layer { rules, ..Layer::default() }
}

/// The first few of the online switches on which the notes take no room that routes may need.
pub fn keepers(
    numbering: &Numbering,
    online: &[bool],
    notes: &Layer,
    states: &SwitchStates,
) -> Vec<SwitchId> {
    let has_room = |&switch: &SwitchId| {
        let rules = states[switch].count(Table::Rule) + notes.rules.len() + 1;
        online[switch.index()]
            && 2 * rules <= numbering.codecs[switch.index()].capacity(Table::Rule)
    };
    numbering.network.switch_ids().filter(has_room).take(KEEPERS).collect()
}

/// What an epoch may have been planned for, the likeliest first. A switch that was absent or has
/// restarted can have the notes of another epoch.
pub fn read(network: &Network, epoch: Epoch, states: &SwitchStates) -> Vec<Conditions> {
    let mut votes = BTreeMap::<Vec<_>, usize>::new();
    let is_read = |&switch: &SwitchId| !states[switch].desired().is_empty();
    for (place, switch) in network.switch_ids().filter(is_read).enumerate() {
        let notes = Layers::desired(&states[switch], NodeId::NOTES).effective(epoch).rules;
        let fault =
            |note: &Rule| (Fault::ALL[note.priority as usize % KINDS], note.tag.value.into());
        *votes.entry(notes.iter().map(fault).collect()).or_default() +=
            usize::from(place < KEEPERS);
    }
    let mut votes: Vec<_> = votes.into_iter().collect();
    votes.sort_by_key(|&(_, count)| Reverse(count));
    votes.iter().map(|(faults, _)| Conditions::with_faults(network, faults)).collect()
}
