//! What a first switch decides for a packet under a plan: its epoch, and the owner of a shared prefix.

use std::collections::BTreeMap;

use twinpath_model::SwitchId;
use twinpath_pipeline::{
    Epoch,
    tables::{Entry, Table, TableAction, TableKey, current_epoch, owner},
};

use super::layers::Edits;
use crate::{numbering::Numbering, switches::SwitchState};

#[derive(Debug, Default)]
pub struct Stamps {
    /// This is for all destinations but those that are `held`.
    pub usual: Option<Epoch>,
    pub held: BTreeMap<SwitchId, Epoch>,
}

impl Stamps {
    /// What a switch is to stamp.
    pub fn of(numbering: &Numbering, state: &SwitchState) -> Self {
        let mut this = Self::default();
        for key in state.keys_of(Table::CurrentEpoch) {
            let entry =
                current_epoch::Key::unpack(&key).zip(TableAction::unpack(&state.desired()[&key]));
            let Some((key, current_epoch::Action::SetEpoch { epoch })) = entry else { continue };
            match key.destination {
                Some(node_id) => {
                    this.held.extend(numbering.node(node_id).map(|node| (node, epoch)))
                }
                None => this.usual = Some(epoch),
            }
        }
        this
    }

    pub fn epoch(&self, destination: SwitchId) -> Option<Epoch> {
        self.held.get(&destination).copied().or(self.usual)
    }

    pub fn epochs(&self) -> impl Iterator<Item = Epoch> {
        self.held.values().copied().chain(self.usual)
    }

    /// Makes a switch stamp these, and end paths a and b to each proxy node at one of its `owners`.
    pub fn write(
        &self,
        numbering: &Numbering,
        switch: SwitchId,
        state: &mut SwitchState,
        owners: &[[SwitchId; 2]],
    ) {
        let id = |node| numbering.node_id(node);
        let held =
            self.held.iter().map(|(&node, &epoch)| current_epoch::entry(Some(id(node)), epoch));
        let usual = self.usual.map(|epoch| current_epoch::entry(None, epoch));
        let room = numbering.codecs[switch.index()].capacity(Table::CurrentEpoch);
        let pick = |&[proxy, last]: &[SwitchId; 2]| -> Entry {
            owner::Key { proxy: id(proxy) }.entry(owner::Action::Pick { destination: id(last) })
        };
        let wanted: BTreeMap<_, _> =
            usual.into_iter().chain(held).take(room).chain(owners.iter().map(pick)).collect();
        let present = state.keys_of(Table::CurrentEpoch).chain(state.keys_of(Table::Owner));
        let deletes = present.filter(|key| !wanted.contains_key(key)).collect();
        Edits { puts: wanted.into_iter().collect(), deletes }.apply(state);
    }
}
