//! Turns one destination's routes into one switch's layer of entries, or only counts those.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use twinpath_model::{Choice, SwitchId};
use twinpath_pipeline::{
    ListId,
    tables::{Table, TableKey, Ternary, next_hop, path_tag, rule},
};
use twinpath_schemes::{Hop, MAX_REPAIRS, Routes, Tag};

use super::layers::{Layer, Rule};
use crate::{numbering::Numbering, switches::SwitchState};

/// Pairs each item with a priority, so that the first has the highest.
fn by_priority<T>(items: &[T]) -> impl Iterator<Item = (&T, i32)> {
    items.iter().zip((1..=items.len() as i32).rev())
}

/// For each switch, whether it has rules in `new`, and the same layer as in `old`.
pub fn unchanged(numbering: &Numbering, old: Option<&Arc<Routes>>, new: &Arc<Routes>) -> Vec<bool> {
    let tags = |routes: &Routes, switch| {
        (
            routes.pair(switch),
            copies(numbering, routes, switch),
            routes.hashed.then_some(routes.tag_bits),
            routes.repairs,
            routes.weights.get(&switch).cloned(),
        )
    };
    let is_unchanged = |switch| {
        let is_alike = |old: &Arc<Routes>| {
            Arc::ptr_eq(old, new)
                || old.rules(switch) == new.rules(switch) && tags(old, switch) == tags(new, switch)
        };
        !new.rules(switch).is_empty() && old.is_some_and(is_alike)
    };
    numbering.network.switch_ids().map(is_unchanged).collect()
}

/// How many copies of a duplicated packet a source sends: one, if its paths a and b are the same.
fn copies(numbering: &Numbering, routes: &Routes, source: SwitchId) -> usize {
    let tags = routes.pair(source).filter(|_| numbering.tagged_choices.contains(&Choice::Both));
    let Some(tags) = tags else { return 2 };
    let mut here = source;
    // No path has more links than this, but an outside scheme's rules may loop.
    for _ in &numbering.destinations.extended.switches {
        match tags.map(|tag| routes.hop(here, tag, |_| true)) {
            _ if here == routes.destination => return 1,
            [Ok(a), Ok(b)] if a == b => {
                here = numbering.destinations.extended.link(a.link).from(here)[1].switch
            }
            _ => break,
        }
    }
    2
}

fn buckets(routes: &Routes, source: SwitchId) -> impl Iterator<Item = (Ternary, path_tag::Action)> {
    routes.weights.get(&source).into_iter().flatten().flat_map(|run| {
        let blocks =
            Ternary::blocks(u16::from(*run.buckets.start())..=u16::from(*run.buckets.end()));
        let action = path_tag::Action::PushTag { tag: run.tag, hashed_bits: 0 };
        blocks
            .map(move |block| (Ternary { mask: block.mask & u64::from(u8::MAX), ..block }, action))
    })
}

/// The next-hop lists and the groups that the layer names are registered with `state`.
pub fn planned_layer(
    numbering: &Numbering,
    routes: &Routes,
    switch: SwitchId,
    state: &mut SwitchState,
) -> Layer {
    let (mut layer, rules) = (Layer::default(), routes.rules(switch));
    if rules.is_empty() {
        return layer;
    }
    let hop_entry = |(hop, priority): (&Hop, i32)| {
        let fabric = numbering.port(switch, hop.link);
        let dead_ports = Ternary { value: 0, mask: fabric.bit() };
        next_hop::Key { list: ListId::default(), dead_ports, priority }.entry(match hop.set_tag {
            Some(tag) if routes.repairs > MAX_REPAIRS => {
                next_hop::Action::RepairThrice { port: fabric.port, tag }
            }
            Some(tag) => next_hop::Action::Repair { port: fabric.port, tag },
            None => next_hop::Action::Forward { port: fabric.port },
        })
    };
    for (planned, priority) in by_priority(rules) {
        let action = rule::Action::UseList {
            first_port: numbering.port(switch, planned.next[0].link).port,
            id: state.list(by_priority(&planned.next).map(hop_entry).collect()),
        };
        layer.rules.push(Rule { priority, tag: planned.pattern, action });
    }

    layer.buckets.extend(buckets(routes, switch));
    if routes.hashed {
        let action =
            path_tag::Action::PushTag { tag: Tag(0), hashed_bits: (1 << routes.tag_bits) - 1 };
        layer.tags[Choice::Shortest as usize] = Some(action);
    }
    let Some([tag_a, tag_b]) = routes.pair(switch) else { return layer };
    let first_port = |tag| {
        let rule = rules.iter().find(|rule| rule.pattern.matches(tag)).unwrap_or(&rules[0]);
        numbering.port(switch, rule.next[0].link)
    };
    for &choice in &numbering.tagged_choices {
        layer.tags[choice as usize] = Some(match choice {
            Choice::Both => path_tag::Action::PushBoth {
                tag_a,
                tag_b,
                group: state
                    .group(&[tag_a, tag_b].map(first_port)[..copies(numbering, routes, switch)]),
            },
            Choice::B => path_tag::Action::PushTag { tag: tag_b, hashed_bits: 0 },
            _ => path_tag::Action::PushTag { tag: tag_a, hashed_bits: 0 },
        });
    }
    layer
}

/// How many entries the routes to some destinations give one switch.
#[derive(Clone, Default)]
pub struct RouteCounts {
    rules: usize,
    tags: usize,
    /// Rules with the same hops share a list.
    lists: FxHashSet<SmallVec<[Hop; 2]>>,
}

impl RouteCounts {
    pub fn add(&mut self, numbering: &Numbering, routes: &Routes, switch: SwitchId) {
        let rules = routes.rules(switch);
        if !rules.is_empty() {
            self.rules += rules.len();
            self.tags += usize::from(routes.hashed)
                + buckets(routes, switch).count()
                + routes.pair(switch).map_or(0, |_| numbering.tagged_choices.len());
        }
        for rule in rules {
            if !self.lists.contains(&rule.next) {
                self.lists.insert(rule.next.clone());
            }
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.rules += other.rules;
        self.tags += other.tags;
        self.lists.extend(other.lists.iter().cloned());
    }

    pub fn by_table(&self) -> [(Table, usize); 4] {
        [
            (Table::CurrentEpoch, 1),
            (Table::Rule, self.rules),
            (Table::PathTag, self.tags),
            (Table::NextHop, self.lists.iter().map(|hops| hops.len()).sum()),
        ]
    }
}
