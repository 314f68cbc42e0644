//! Equal-cost multipath.
//!
//! The first switch hashes the flow into the tag. A switch with several shortest next hops
//! divides a few of the tag's bits among them, and keeps the others as repairs. Switches at
//! different depths read different bits, or each would see only flows that chose alike before.

use crate::{Graph, Hop, MAX_TAG_BITS, Pattern, Routes, Rule, Tree};

pub fn routes(graph: &Graph, tree: &Tree, limit: usize) -> Routes {
    let shortest = |switch| {
        graph.steps(switch).iter().filter(move |step| tree.is_shortest(switch, step)).take(limit)
    };
    // Per switch, the bits that it reads. They follow those of all switches after it, wrapping round.
    let mut windows = vec![0..0; graph.switch_count()];
    for &switch in &tree.order[1..] {
        let count = shortest(switch).count();
        // Two more bits keep unequal shares within a quarter of each other.
        let bits = count.next_power_of_two().ilog2() + if count.is_power_of_two() { 0 } else { 2 };
        let first = shortest(switch).map(|step| windows[step.to.index()].end).max().unwrap_or(0);
        windows[switch.index()] = first..first + bits.min(MAX_TAG_BITS);
    }
    let tag_bits = windows.iter().map(|window| window.end).max().unwrap_or(0).min(MAX_TAG_BITS);

    let mut routes = Routes::build(graph, tree.root(), tag_bits, |switch, rules| {
        tree.next(switch)?;
        let window = &windows[switch.index()];
        let spread = |value: usize| {
            let bits = window.clone().enumerate();
            bits.fold(0, |tag, (i, bit)| tag | ((value >> i & 1) as u16) << (bit % MAX_TAG_BITS))
        };
        let count = shortest(switch).count();
        for share in 0..1 << window.len() {
            let next = shortest(switch).cycle().skip(share % count).take(count);
            rules.push(Rule {
                pattern: Pattern { value: spread(share), mask: spread(usize::MAX) },
                next: next.map(|step| Hop::plain(step.link)).collect(),
            });
        }
        None
    });
    routes.hashed = tag_bits > 0;
    routes
}
