//! Turns one destination's routes into one switch's entries, or only counts them.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use twinpath_pipeline::{
    Epoch, ListId,
    tables::{Entry, Table, TableKey, Ternary, next_hop, path_tag, rule},
};
use twinpath_routing::{Hop, Routes, Tag};
use twinpath_topology::{Choice, SwitchId};

use crate::{numbering::Numbering, switches::SwitchState};

/// Pairs each item with a priority, so that the first has the highest.
fn by_priority<T>(items: &[T]) -> impl Iterator<Item = (&T, i32)> {
    items.iter().zip((1..=items.len() as i32).rev())
}

/// The next-hop lists and the groups that these entries name are registered with `state`.
pub fn route_entries(
    numbering: &Numbering,
    routes: &Routes,
    epoch: Epoch,
    switch: SwitchId,
    state: &mut SwitchState,
) -> Vec<Entry> {
    let (destination, rules) = (numbering.node_id(routes.destination), routes.rules(switch));
    if rules.is_empty() {
        return Vec::new();
    }
    let hop_entry = |(hop, priority): (&Hop, i32)| {
        let fabric = numbering.port(switch, hop.link);
        let dead_ports = Ternary { value: 0, mask: fabric.bit() };
        next_hop::Key { list: ListId::default(), dead_ports, priority }.entry(match hop.set_tag {
            Some(tag) => next_hop::Action::Repair { port: fabric.port, tag },
            None => next_hop::Action::Forward { port: fabric.port },
        })
    };
    let mut entries = Vec::with_capacity(rules.len() + numbering.tagged_choices.len());
    for (planned, priority) in by_priority(rules) {
        let action = rule::Action::UseList {
            first_port: numbering.port(switch, planned.next[0].link).port,
            id: state.list(by_priority(&planned.next).map(hop_entry).collect()),
        };
        entries
            .push(rule::Key { destination, epoch, tag: planned.pattern, priority }.entry(action));
    }

    let key = |choice| path_tag::Key { destination, epoch, choice };
    if routes.hashed {
        let action =
            path_tag::Action::PushTag { tag: Tag(0), hashed_bits: (1 << routes.tag_bits) - 1 };
        entries.push(key(Choice::Shortest).entry(action));
    }
    let Some([tag_a, tag_b]) = routes.pair(switch) else { return entries };
    let first_port = |tag| {
        let rule = rules.iter().find(|rule| rule.pattern.matches(tag)).unwrap_or(&rules[0]);
        numbering.port(switch, rule.next[0].link)
    };
    for &choice in &numbering.tagged_choices {
        entries.push(key(choice).entry(match choice {
            Choice::Both => path_tag::Action::PushBoth {
                tag_a,
                tag_b,
                group: state.group([tag_a, tag_b].map(first_port)),
            },
            Choice::B => path_tag::Action::PushTag { tag: tag_b, hashed_bits: 0 },
            Choice::A | Choice::Shortest => {
                path_tag::Action::PushTag { tag: tag_a, hashed_bits: 0 }
            }
        }));
    }
    entries
}

/// How many entries one epoch of all destinations' routes gives a switch in each table.
pub fn route_counts(
    numbering: &Numbering,
    all: &[Arc<Routes>],
    switch: SwitchId,
) -> [(Table, usize); 4] {
    let (mut destinations, mut rules, mut tags, mut lists) = (0, 0, 0, FxHashSet::default());
    for routes in all.iter().filter(|routes| !routes.rules(switch).is_empty()) {
        destinations += 1;
        rules += routes.rules(switch).len();
        tags += usize::from(routes.hashed)
            + routes.pair(switch).map_or(0, |_| numbering.tagged_choices.len());
        for rule in routes.rules(switch) {
            lists.insert(
                rule.next.iter().map(|hop| (hop.link, hop.set_tag)).collect::<SmallVec<[_; 2]>>(),
            );
        }
    }
    [
        (Table::CurrentEpoch, destinations),
        (Table::Rule, rules),
        (Table::PathTag, tags),
        (Table::NextHop, lists.iter().map(|hops| hops.len()).sum()),
    ]
}
