//! Routing on the shortest pairs of disjoint paths, with tags.
//!
//! After "Routing on the Shortest Pairs of Disjoint Paths" (Babarczi, Rétvári, Rónyai and
//! Tapolcai). All pairs to a destination use two links of each switch: its primary (t), on the
//! shortest-path tree, and its secondary (p). One wildcard rule sends the right tags onto the
//! secondary, and a default rule sends the rest onto the primary. Each rule's second hop is the
//! switch's own other path, which avoids the first hop's link or switch.
//!
//! A third hop, for when both links are dead, is our own addition: a spare link to a neighbour whose
//! path does not lead back.

mod components;
mod conflicts;
mod pairs;
mod placement;
mod prefix_tags;
mod search_tags;
mod stable_tags;

use smallvec::SmallVec;
use twinpath_model::SwitchId;

use self::conflicts::Conflicts;
pub use self::pairs::Pairs;
use crate::{Graph, Hop, Pattern, Routes, Rule, Step, Tag, rules::untagged};

/// A larger network gets no third hops. Their lists could overflow Tofino's table of next hops, and
/// each would be one more rule to rewrite after a failure.
const MAX_SWITCHES_WITH_SPARES: usize = 256;

/// A pattern for each segment of a [`Conflicts`].
struct Tagging {
    bits: u32,
    patterns: Vec<Pattern>,
}

/// `None` if the tags would be too wide for the mark.
pub fn routes(graph: &Graph, pairs: &Pairs) -> Option<Routes> {
    let conflicts = Conflicts::new(pairs);
    let tagging = search_tags::shrink(&conflicts, prefix_tags::assign(&conflicts))?;
    Some(build(graph, pairs, &conflicts, &tagging))
}

/// `None` if the tags cannot be made like those of `model`.
pub fn routes_like(graph: &Graph, pairs: &Pairs, model: &Routes) -> Option<Routes> {
    let conflicts = Conflicts::new(pairs);
    Some(build(graph, pairs, &conflicts, &stable_tags::assign(&conflicts, model)?))
}

fn build(graph: &Graph, pairs: &Pairs, conflicts: &Conflicts, tagging: &Tagging) -> Routes {
    let tag_of_b =
        |switch: SwitchId| Tag(tagging.patterns[conflicts.first_segments[switch.index()][1]].value);
    Routes::build(graph, pairs.tree.root(), tagging.bits, |switch, rules| {
        let primary = pairs.tree.next(switch)?.link;
        let secondary = pairs.secondary[switch.index()].link;
        let [a, b] =
            conflicts.first_segments[switch.index()].map(|segment| tagging.patterns[segment]);
        let [tag_a, tag_b] = [Tag(a.value), Tag(b.value)];
        if primary == secondary {
            rules.extend(untagged([primary]));
        } else {
            let spare = spare_hop(graph, pairs, switch, tag_of_b);
            let rule = |pattern, first, repair| Rule {
                pattern,
                next: match spare {
                    Some(spare) => SmallVec::from_slice(&[Hop::plain(first), repair, spare]),
                    None => SmallVec::from_buf([Hop::plain(first), repair]),
                },
            };
            rules.push(rule(b, secondary, Hop::repair(primary, tag_a)));
            rules.push(rule(Pattern::ANY, primary, Hop::repair(secondary, tag_b)));
        }
        Some([tag_a, tag_b])
    })
}

/// The best of a switch's other links. A neighbour's shortest path serves unless it passes this
/// switch, and then its path b may.
fn spare_hop(
    graph: &Graph,
    pairs: &Pairs,
    switch: SwitchId,
    tag_of_b: impl Fn(SwitchId) -> Tag,
) -> Option<Hop> {
    if graph.switch_count() > MAX_SWITCHES_WITH_SPARES {
        return None;
    }
    let own = [pairs.tree.next[switch.index()].link, pairs.secondary[switch.index()].link];
    let leads_back = |step: &Step| pairs.components.is_below(step.to, switch);
    let has_way_on = |step: &Step| {
        !leads_back(step)
            || pairs.has_choice(step.to) && pairs.secondary[step.to.index()].to != switch
    };
    let others =
        graph.steps(switch).iter().filter(|step| !own.contains(&step.link) && has_way_on(step));
    let best = others.min_by_key(|step| (leads_back(step), pairs.tree.via(step)))?;
    Some(Hop::repair(best.link, if leads_back(best) { tag_of_b(best.to) } else { Tag(0) }))
}
