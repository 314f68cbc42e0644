//! References that share no code with the algorithms under test.
#![allow(dead_code, reason = "each test file uses some")]

use petgraph::unionfind::UnionFind;
use twinpath_model::{Disjoint, LinkId, Network, Scheme, SwitchId};
use twinpath_schemes::{Graph, Planner};

pub fn planner(network: &Network, scheme: Scheme, disjoint: Disjoint) -> Planner {
    let mut network = network.clone();
    (network.routing.scheme, network.routing.disjoint) = (scheme, disjoint);
    Planner::new(Graph::new(&network), &network)
}

pub fn connected(network: &Network, a: SwitchId, b: SwitchId, up: impl Fn(LinkId) -> bool) -> bool {
    let mut parts = UnionFind::<u32>::new(network.switches.len());
    for link in network.link_ids().filter(|&link| up(link)) {
        let [x, y] = network.link(link).switches();
        parts.union(x.0, y.0);
    }
    parts.equiv(a.0, b.0)
}

pub fn touches(network: &Network, link: LinkId, switch: SwitchId) -> bool {
    network.link(link).switches().contains(&switch)
}

/// The cost of `units` of flow by Bellman-Ford on the residual graph. A link or switch carries
/// one unit, unless every path needs it.
pub fn min_cost_flow(
    network: &Network,
    s: SwitchId,
    t: SwitchId,
    disjoint: Disjoint,
    units: i64,
) -> Option<u64> {
    let mut arcs = Vec::new();
    let mut add = |from: usize, to: usize, room: i64, cost: i64| {
        arcs.extend([(from, to, room, cost), (to, from, 0, -cost)])
    };
    for v in network.switch_ids() {
        let shared =
            disjoint == Disjoint::Link || !connected(network, s, t, |l| !touches(network, l, v));
        add(2 * v.index(), 2 * v.index() + 1, if shared { units } else { 1 }, 0);
    }
    for link in network.link_ids() {
        let room = if connected(network, s, t, |l| l != link) { 1 } else { units };
        let [a, b] = network.link(link).switches().map(SwitchId::index);
        for (from, to) in [(a, b), (b, a)] {
            add(2 * from + 1, 2 * to, room, network.link(link).cost.millionths() as i64);
        }
    }
    let (source, sink, mut total) = (2 * s.index() + 1, 2 * t.index(), 0);
    for _ in 0..units {
        let mut best = vec![None; 2 * network.switches.len()];
        best[source] = Some((0, usize::MAX));
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (i, &(from, to, room, cost)) in arcs.iter().enumerate() {
                if let Some((reached, _)) = best[from]
                    && room > 0
                    && best[to].is_none_or(|(known, _)| reached + cost < known)
                {
                    (best[to], changed) = (Some((reached + cost, i)), true);
                }
            }
        }
        total += best[sink]?.0 as u64;
        let mut at = sink;
        while at != source {
            let arc = best[at]?.1;
            arcs[arc].2 -= 1;
            arcs[arc ^ 1].2 += 1;
            at = arcs[arc].0;
        }
    }
    Some(total)
}

/// Asserts that two paths share only what every path from `s` to `t` has.
pub fn assert_disjoint(
    network: &Network,
    [s, t]: [SwitchId; 2],
    [a, b]: &[Vec<LinkId>; 2],
    disjoint: Disjoint,
) {
    for link in a.iter().filter(|link| b.contains(link)) {
        assert!(!connected(network, s, t, |l| l != *link), "{a:?} and {b:?} share {link:?}");
    }
    let [on_a, on_b] = [a, b].map(|path| network.switches_along(s, path));
    assert_eq!([on_a.last(), on_b.last()], [Some(&t); 2]);
    for v in on_a.iter().filter(|v| disjoint == Disjoint::Node && on_b.contains(v)) {
        assert!(
            !connected(network, s, t, |l| !touches(network, l, *v)),
            "{a:?} and {b:?} share {v:?}"
        );
    }
}
