//! Any number of disjoint paths between two switches, by minimum-cost flow.
//!
//! Successive shortest paths with potentials: one run of Dijkstra's algorithm for each path.
//! Each switch is an entrance and an exit, so that node mode can limit it to one path.

use std::{cmp::Reverse, collections::BinaryHeap};

use twinpath_model::{Disjoint, LinkId, SwitchId};

use crate::Graph;

/// Its reverse is its neighbour in the list: the index with the lowest bit flipped.
struct Arc {
    to: usize,
    room: u32,
    cost: i64,
    link: Option<LinkId>,
}

/// As many wholly disjoint paths as there are, up to `most`, at the least total cost. Cheapest first.
pub fn disjoint_paths(
    graph: &Graph,
    [from, to]: [SwitchId; 2],
    most: usize,
    disjoint: Disjoint,
) -> Vec<Vec<LinkId>> {
    let (entrance, exit) =
        (|switch: SwitchId| 2 * switch.index(), |switch: SwitchId| 2 * switch.index() + 1);
    let (mut arcs, mut leaving) = (Vec::new(), vec![Vec::new(); 2 * graph.switch_count()]);
    let mut add = |tail: usize, head: usize, room, cost: i64, link| {
        leaving[tail].push(arcs.len());
        leaving[head].push(arcs.len() + 1);
        arcs.extend([
            Arc { to: head, room, cost, link },
            Arc { to: tail, room: 0, cost: -cost, link },
        ]);
    };
    for switch in graph.switches() {
        add(
            entrance(switch),
            exit(switch),
            if disjoint == Disjoint::Node { 1 } else { u32::MAX },
            0,
            None,
        );
        graph.steps(switch).iter().for_each(|step| {
            add(exit(switch), entrance(step.to), 1, step.cost as i64, Some(step.link))
        });
    }

    let (start, goal) = (exit(from), entrance(to));
    let mut potential = vec![0; leaving.len()];
    let mut count = 0;
    while count < most && from != to && augment(&mut arcs, &leaving, &mut potential, start, goal) {
        count += 1;
    }
    // Costs are above zero, so the flow has no cycle, and falls apart into simple paths.
    let mut paths = vec![Vec::new(); count];
    for path in &mut paths {
        let mut here = start;
        while let Some(&arc) = leaving[here]
            .iter()
            .find(|&&arc| here != goal && arc % 2 == 0 && arcs[arc ^ 1].room > 0)
        {
            arcs[arc ^ 1].room -= 1;
            path.extend(arcs[arc].link);
            here = arcs[arc].to;
        }
    }
    paths.sort_by_key(|path| graph.cost_of(path));
    paths
}

/// Sends one more unit along the cheapest way that has room, if there is one.
fn augment(
    arcs: &mut [Arc],
    leaving: &[Vec<usize>],
    potential: &mut [i64],
    start: usize,
    goal: usize,
) -> bool {
    let mut best = vec![(i64::MAX, 0); leaving.len()];
    let mut queue = BinaryHeap::from([Reverse((0, start))]);
    best[start].0 = 0;
    while let Some(Reverse((distance, here))) =
        queue.pop().filter(|Reverse((_, here))| *here != goal)
    {
        for &index in leaving[here].iter().filter(|&&index| arcs[index].room > 0) {
            let Arc { to, cost, .. } = arcs[index];
            let offer = distance + cost + potential[here] - potential[to];
            if offer < best[to].0 {
                best[to] = (offer, index);
                queue.push(Reverse((offer, to)));
            }
        }
    }
    let reached = best[goal].0;
    if reached == i64::MAX {
        return false;
    }
    potential
        .iter_mut()
        .zip(&best)
        .for_each(|(potential, &(distance, _))| *potential += distance.min(reached));
    let mut here = goal;
    while here != start {
        let arc = best[here].1;
        arcs[arc].room -= 1;
        arcs[arc ^ 1].room += 1;
        here = arcs[arc ^ 1].to;
    }
    true
}
