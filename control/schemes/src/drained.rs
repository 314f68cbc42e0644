//! Attaches drained switches, as sources, to routes that were planned without them.
//!
//! No rule leads into such a switch, so it may send a packet to any neighbour, with any tag. Its paths
//! a and b are the two that overlap least among those that its neighbours' tags encode.

use std::collections::BTreeSet;

use twinpath_model::{Disjoint, LinkId, SwitchId};

use crate::{Fate, Graph, Hop, Pattern, Routes, Rule, Step, Tag};

/// A way from a drained switch to the destination.
struct Way {
    step: Step,
    tag: Tag,
    /// The links after the first.
    rest: Vec<LinkId>,
    cost: u64,
}

pub fn attach(graph: &Graph, mut core: Routes, has_pairs: bool, disjoint: Disjoint) -> Routes {
    // Paths a and b need a tag each, also where no other switch has a choice.
    let bits = core.tag_bits.max(has_pairs.into());
    let mut routes = Routes::build(graph, core.destination, bits, |switch, rules| {
        if !graph.drained().contains(&switch) || switch == core.destination {
            rules.extend_from_slice(core.rules(switch));
            return core.pair(switch);
        }
        let ways = ways(graph, &core, switch, bits);
        let plain: Vec<_> = ways.iter().filter(|way| way.tag == Tag(0)).collect();
        let shortest = *plain.first()?;
        let rule = |pattern, first: &Way| {
            let others = plain.iter().filter(|way| way.step != first.step);
            let next = [&first].into_iter().chain(others).map(|way| Hop::plain(way.step.link));
            Rule { pattern, next: next.collect() }
        };
        let pair = has_pairs.then(|| best_pair(graph, &ways, shortest, disjoint));
        for way in pair.into_iter().flatten().filter(|way| way.step != shortest.step) {
            rules.push(rule(Pattern { value: way.tag.0, mask: (1 << bits) - 1 }, way));
        }
        rules.push(rule(Pattern::ANY, shortest));
        pair.map(|pair| pair.map(|way| way.tag))
    });
    (routes.hashed, routes.too_wide_for_spdp) = (core.hashed, core.too_wide_for_spdp);
    routes.explicit.append(&mut core.explicit);
    routes.unproven.append(&mut core.unproven);
    routes
}

/// The cheapest comes first.
fn ways(graph: &Graph, core: &Routes, source: SwitchId, bits: u32) -> Vec<Way> {
    let mut ways = Vec::new();
    for &step in graph.steps(source) {
        let own = core.pair(step.to).into_iter().flatten();
        let tags: BTreeSet<_> = (0..1 << bits.min(2)).map(Tag).chain(own).collect();
        for tag in tags {
            let walk = core.walk(graph, step.to, tag, |_| true);
            if walk.fate == Fate::Delivered {
                let cost = step.cost + graph.cost_of(&walk.links);
                ways.push(Way { step, tag, rest: walk.links, cost });
            }
        }
    }
    ways.sort_by_key(|way| way.cost);
    ways
}

fn best_pair<'a>(
    graph: &Graph,
    ways: &'a [Way],
    shortest: &'a Way,
    disjoint: Disjoint,
) -> [&'a Way; 2] {
    // Tag 0 is taken by the shortest way, and a tag has one first hop.
    let usable = || ways.iter().filter(|way| way.tag != Tag(0) || way.step == shortest.step);
    let pairs = usable().flat_map(|a| usable().map(move |b| [a, b]));
    let overlap = |[a, b]: &[&Way; 2]| {
        let links = a.rest.iter().filter(|link| b.rest.contains(link)).count();
        let switches = |way: &Way| -> BTreeSet<_> {
            way.rest.iter().flat_map(|&link| graph.ends(link)).chain([way.step.to]).collect()
        };
        let switches = (disjoint == Disjoint::Node).then(|| (&switches(a) & &switches(b)).len());
        (links, switches, a.cost + b.cost)
    };
    let distinct = pairs.filter(|[a, b]| a.step != b.step && a.tag != b.tag);
    distinct.min_by_key(overlap).unwrap_or([shortest; 2])
}
