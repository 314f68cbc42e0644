//! Routing on the shortest pairs of disjoint paths, with tags.
//!
//! After "Routing on the Shortest Pairs of Disjoint Paths" (Babarczi, Rétvári, Rónyai and
//! Tapolcai). All pairs to a destination use two links of each switch: its primary (t), on the
//! shortest-path tree, and its secondary (p). One wildcard rule sends the right tags onto the
//! secondary, and a default rule sends the rest onto the primary. Each rule's second hop is the
//! switch's own other path, which avoids the first hop's link or switch.

mod components;
mod conflicts;
mod pairs;
mod placement;
mod prefix_tags;
mod search_tags;
mod stable_tags;

use smallvec::smallvec;

use self::conflicts::Conflicts;
pub use self::pairs::Pairs;
use crate::{Graph, Hop, Pattern, Routes, Rule, Tag, rules::untagged};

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
    Routes::build(graph, pairs.tree.root(), tagging.bits, |switch, rules| {
        let primary = pairs.tree.next(switch)?.link;
        let secondary = pairs.secondary[switch.index()].link;
        let [a, b] =
            conflicts.first_segments[switch.index()].map(|segment| tagging.patterns[segment]);
        let [tag_a, tag_b] = [Tag(a.value), Tag(b.value)];
        if primary == secondary {
            rules.extend(untagged([primary]));
        } else {
            rules.push(Rule {
                pattern: b,
                next: smallvec![Hop::plain(secondary), Hop::repair(primary, tag_a)],
            });
            rules.push(Rule {
                pattern: Pattern::ANY,
                next: smallvec![Hop::plain(primary), Hop::repair(secondary, tag_b)],
            });
        }
        Some([tag_a, tag_b])
    })
}
