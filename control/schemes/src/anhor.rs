//! Permutation routing: ANHOR and ANHOR-SP.
//!
//! Switches are lined up from the destination outwards, and each may forward to any neighbour
//! before it, so no set of failures can make a loop. The next in line is the switch with the
//! most links to those already placed, which leaves few with a single next hop. ANHOR-SP admits
//! a switch only once all its shortest-path next hops are placed. Cost: O(m log n).

use std::collections::BinaryHeap;

use twinpath_model::SwitchId;

use crate::{Graph, Hop, Pattern, Routes, Rule, Step, Tree, rules::untagged};

/// The width of the tags for balanced traffic.
pub const BALANCING_BITS: u32 = 3;

/// With `shortest`, every one of its shortest paths is among the routes. Each tag but 0 has
/// its own first next hop at each switch.
pub fn routes(
    graph: &Graph,
    destination: SwitchId,
    shortest: Option<&Tree>,
    limit: usize,
    tag_bits: u32,
) -> Routes {
    const UNPLACED: u32 = u32::MAX;
    let n = graph.switch_count();
    let is_shortest =
        |from: SwitchId, step: &Step| shortest.is_some_and(|tree| tree.is_shortest(from, step));
    let awaited =
        |from| graph.steps(from).iter().filter(|step| is_shortest(from, step)).count() as u32;
    let mut awaited: Vec<_> = graph.switches().map(awaited).collect();
    let mut next_hops = vec![0u32; n];
    let mut place = vec![UNPLACED; n];
    // The cost of the best path through switches placed earlier.
    let mut distance = vec![u64::MAX; n];
    distance[destination.index()] = 0;

    // As in the paper, the highest ID wins a tie.
    let mut candidates = BinaryHeap::from([u64::from(destination.0)]);
    let mut placed = 0;
    while let Some(key) = candidates.pop() {
        let switch = SwitchId(key as u32);
        if place[switch.index()] != UNPLACED {
            continue;
        }
        place[switch.index()] = placed;
        placed += 1;
        for step in graph.steps(switch).iter().filter(|step| place[step.to.index()] == UNPLACED) {
            let neighbour = step.to.index();
            next_hops[neighbour] += 1;
            distance[neighbour] = distance[neighbour].min(distance[switch.index()] + step.cost);
            awaited[neighbour] -= u32::from(is_shortest(step.to, &Step { to: switch, ..*step }));
            if awaited[neighbour] == 0 {
                candidates.push(u64::from(next_hops[neighbour]) << 32 | u64::from(step.to.0));
            }
        }
    }

    let mut earlier = Vec::new();
    Routes::build(graph, destination, tag_bits, |switch, rules| {
        earlier.clear();
        earlier.extend(
            graph
                .steps(switch)
                .iter()
                .filter(|step| place[step.to.index()] < place[switch.index()]),
        );
        earlier.sort_by_key(|step: &&Step| distance[step.to.index()] + step.cost);
        earlier.truncate(limit);
        let (count, mask) = (earlier.len(), (1 << tag_bits) - 1);
        for value in (1..=mask).filter(|_| count > 1) {
            // The low tags take each hop in turn, and the others are scattered.
            let scattered = (switch.0 << 3 | u32::from(value))
                .wrapping_mul(0x9e37_79b1)
                .rotate_left(13)
                .wrapping_mul(0x85eb_ca6b)
                >> 16;
            let first =
                if usize::from(value) < count { value.into() } else { scattered as usize % count };
            let next =
                earlier.iter().cycle().skip(first).take(count).map(|step| Hop::plain(step.link));
            rules.extend(
                (first > 0)
                    .then(|| Rule { pattern: Pattern { value, mask }, next: next.collect() }),
            );
        }
        rules.extend(untagged(earlier.iter().map(|step| step.link)));
        None
    })
}
