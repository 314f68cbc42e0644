//! One switch's entries for one destination, in layers.
//!
//! The *base* matches any epoch. An epoch whose plan differs from it here has an *overlay*: entries
//! above the base that match this epoch alone, and hide all of the base that they replace. The base's
//! last rules show through, where they are right as they are.

use smallvec::SmallVec;
use strum::VariantArray;
use twinpath_model::Choice;
use twinpath_pipeline::{
    Epoch, NodeId,
    tables::{Entry, Key, Table, TableKey, Ternary, path_tag, rule},
};
use twinpath_schemes::Pattern;

use crate::switches::SwitchState;

/// This is added to the priority of a rule in an overlay.
const OVERLAY_PRIORITY: i32 = 1 << 16;
/// This ends an overlay whose own rules leave some of the base that must be hidden.
const CUT_OFF: Rule = Rule { priority: 0, tag: Pattern::ANY, action: rule::Action::CutOff {} };
/// This hides the buckets of the base from an epoch that has none.
const NO_BUCKETS: (Ternary, path_tag::Action) = (Ternary::ANY, path_tag::Action::KeepTag {});

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rule {
    pub priority: i32,
    pub tag: Pattern,
    pub action: rule::Action,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layer {
    /// The highest priority comes first.
    pub rules: SmallVec<[Rule; 3]>,
    /// This is indexed by choice.
    pub tags: [Option<path_tag::Action>; Choice::Balanced as usize],
    /// For balanced traffic: nothing, or disjoint blocks of buckets that cover them all, in rising order.
    pub buckets: Vec<(Ternary, path_tag::Action)>,
}

/// What to desire of a switch, and what to withdraw.
#[derive(Default)]
pub struct Edits {
    pub puts: Vec<Entry>,
    pub deletes: Vec<Key>,
}

pub struct Layers {
    destination: NodeId,
    pub base: Layer,
    overlays: SmallVec<[(Epoch, Layer); 2]>,
}

impl Edits {
    pub fn len(&self) -> usize {
        self.puts.len() + self.deletes.len()
    }

    pub fn apply(self, state: &mut SwitchState) {
        self.puts.into_iter().for_each(|entry| state.desire(entry));
        self.deletes.iter().for_each(|key| state.withdraw(key));
    }
}

impl Layer {
    /// The rules that a packet can reach below those of an overlay.
    fn rules_below<'a>(&'a self, overlay: &'a [Rule]) -> impl Iterator<Item = &'a Rule> {
        self.rules.iter().filter(|rule| !overlay.iter().any(|above| above.tag.covers(rule.tag)))
    }

    /// The smallest overlay that makes a switch act as `self` says, on top of any of `bases`.
    fn over(&self, bases: &[&Self]) -> Self {
        let mut overlay = Self::default();
        let mut splits = (0..=self.rules.len()).map(|count| self.rules.split_at(count));
        overlay.rules = match splits
            .find(|(top, rest)| bases.iter().all(|base| base.rules_below(top).eq(*rest)))
        {
            Some((top, _)) => top.into(),
            None => self.rules.iter().copied().chain([CUT_OFF]).collect(),
        };
        for (choice, &action) in self.tags.iter().enumerate() {
            if bases.iter().any(|base| base.tags[choice] != action) {
                overlay.tags[choice] = action.or(Some(path_tag::Action::KeepTag {}));
            }
        }
        if bases.iter().any(|base| base.buckets != self.buckets) {
            overlay.buckets =
                if self.buckets.is_empty() { vec![NO_BUCKETS] } else { self.buckets.clone() };
        }
        overlay
    }

    fn entries(&self, destination: NodeId, epoch: Option<Epoch>) -> SmallVec<[Entry; 4]> {
        let raised = if epoch.is_some() { OVERLAY_PRIORITY } else { 0 };
        let rules = self.rules.iter().map(|&Rule { priority, tag, action }| {
            rule::Key { destination, epoch, tag, priority: priority + raised }.entry(action)
        });
        let tags = Choice::VARIANTS.iter().zip(self.tags).filter_map(|(&choice, action)| {
            Some(path_tag::key(destination, epoch, choice).entry(action?))
        });
        let balanced = path_tag::key(destination, epoch, Choice::Balanced);
        let buckets = self
            .buckets
            .iter()
            .map(|&(bucket, action)| path_tag::Key { bucket, ..balanced }.entry(action));
        rules.chain(tags).chain(buckets).collect()
    }
}

impl Layers {
    pub fn desired(state: &SwitchState, destination: NodeId) -> Self {
        let mut this = Self { destination, base: Layer::default(), overlays: SmallVec::new() };
        let runs = |table| Key::starting_with(table, destination.0.into());
        for (key, action) in state.desired_among::<rule::Key>(runs(Table::Rule)) {
            let priority = key.priority - if key.epoch.is_some() { OVERLAY_PRIORITY } else { 0 };
            let rules = &mut this.layer_mut(key.epoch).rules;
            let place = rules.partition_point(|rule| rule.priority > priority);
            rules.insert(place, Rule { priority, tag: key.tag, action });
        }
        for (key, action) in state.desired_among::<path_tag::Key>(runs(Table::PathTag)) {
            match (this.layer_mut(key.epoch), key.choice) {
                (layer, Choice::Balanced) => layer.buckets.push((key.bucket, action)),
                (layer, choice) => layer.tags[choice as usize] = Some(action),
            }
        }
        this
    }

    fn layer_mut(&mut self, epoch: Option<Epoch>) -> &mut Layer {
        let Some(epoch) = epoch else { return &mut self.base };
        let place = self.overlays.iter().position(|(other, _)| *other == epoch);
        let place = place.unwrap_or_else(|| {
            self.overlays.push((epoch, Layer::default()));
            self.overlays.len() - 1
        });
        &mut self.overlays[place].1
    }

    /// The epochs that have an overlay.
    pub fn overlaid(&self) -> impl Iterator<Item = Epoch> {
        self.overlays
            .iter()
            .filter(|(_, overlay)| *overlay != Layer::default())
            .map(|&(epoch, _)| epoch)
    }

    pub fn has_overlay(&self) -> bool {
        self.overlaid().next().is_some()
    }

    /// What the switch does with packets of this epoch.
    pub fn effective(&self, epoch: Epoch) -> Layer {
        let mut layer = self.base.clone();
        let Some((_, overlay)) = self.overlays.iter().find(|(own, _)| *own == epoch) else {
            return layer;
        };
        let above = overlay.rules.iter().filter(|&&rule| rule != CUT_OFF);
        layer.rules = above.chain(self.base.rules_below(&overlay.rules)).copied().collect();
        for (tag, above) in layer.tags.iter_mut().zip(overlay.tags) {
            *tag = above.or(*tag).filter(|&action| action != path_tag::Action::KeepTag {});
        }
        if !overlay.buckets.is_empty() {
            layer.buckets =
                overlay.buckets.iter().copied().filter(|&it| it != NO_BUCKETS).collect();
        }
        layer
    }

    /// Replaces the base or, if an epoch is given, its overlay.
    pub fn replace(&mut self, epoch: Option<Epoch>, new: Layer, edits: &mut Edits) {
        let (destination, old) = (self.destination, self.layer_mut(epoch));
        if *old != new {
            let [before, after] = [&*old, &new].map(|layer| layer.entries(destination, epoch));
            let is_gone = |key: &Key| after.iter().all(|(other, _)| other != key);
            edits.deletes.extend(before.iter().map(|&(key, _)| key).filter(is_gone));
            edits.puts.extend(after.into_iter().filter(|entry| !before.contains(entry)));
            *old = new;
        }
    }

    /// Makes the switch act as `wanted` says for one epoch, and as before for the others.
    pub fn stage(&mut self, epoch: Epoch, wanted: &Layer, edits: &mut Edits) {
        if self.effective(epoch) != *wanted {
            self.replace(Some(epoch), wanted.over(&[&self.base]), edits);
        }
    }

    /// Takes one step towards a base that serves `active` without an overlay. The switch must have
    /// confirmed the step before. No step changes what it does for any of the `live` epochs:
    ///
    /// 1. Each epoch gets an overlay that hides both the old base and the new.
    /// 2. What the new base lacks is deleted, and then the rest is written.
    /// 3. The overlays that say no more than the base are deleted.
    pub fn rebase(&mut self, active: Epoch, live: &[Epoch], edits: &mut Edits) {
        let (goal, before) = (self.effective(active), edits.len());
        for &epoch in live {
            self.replace(Some(epoch), self.effective(epoch).over(&[&self.base, &goal]), edits);
        }
        if edits.len() == before {
            let mut rewrite = Edits::default();
            self.replace(None, goal, &mut rewrite);
            match rewrite.deletes.is_empty() {
                true => edits.puts.append(&mut rewrite.puts),
                false => edits.deletes.append(&mut rewrite.deletes),
            }
        }
    }
}
