//! Maximally redundant trees: RFC 7811, with one GADAG for all destinations (`mrt`) or one
//! rooted at each (`dmrt`).
//!
//! Packets take the shortest path. When its next hop dies they are retagged onto the blue or the
//! red tree, whichever avoids that switch, or else that link. The RFC runs two searches from each
//! source; here two searches towards each destination give the same next hops.

mod gadag;
mod root;

use smallvec::smallvec;
use twinpath_model::SwitchId;

pub use self::{gadag::Gadag, root::choose_root};
use crate::{Graph, Hop, Pattern, Routes, Rule, Step, Tag, Tree, rules::untagged};

const BLUE: usize = 0;
const RED: usize = 1;
const TAGS: [Tag; 2] = [Tag(1), Tag(2)];
/// Tag 3 is blue, so that it arrives too.
const PATTERNS: [Pattern; 2] = [Pattern { value: 1, mask: 1 }, Pattern { value: 2, mask: 3 }];

/// Where a switch's goal, the destination's order proxy, stands in relation to it.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    Higher,
    Lower,
    /// One of the two is the block's local root.
    Both,
    Unordered,
}

pub fn routes(graph: &Graph, gadag: &Gadag, tree: &Tree) -> Routes {
    let destination = tree.root();
    // Every path leaves a block by the same switch, so the shortest one shows which.
    let mut goals = vec![None; graph.switch_count()];
    for &switch in &tree.order[1..] {
        let step = tree.next[switch.index()];
        let onward = goals[step.to.index()]
            .filter(|&(link, _)| gadag.blocks.of(link) == gadag.blocks.of(step.link));
        goals[switch.index()] = onward.or(Some((step.link, step.to)));
    }
    let own_paths =
        (!gadag.blocks.roots.contains(&destination)).then(|| gadag.ordered_paths(graph, &goals));
    let to_goal = own_paths.as_ref().unwrap_or(&gadag.to_local_root);

    Routes::build(graph, destination, 2, |switch, rules| {
        let (primary, (_, goal)) = (tree.next(switch)?, goals[switch.index()]?);
        if gadag.blocks.is_bridge(primary.link) {
            rules.extend(untagged([primary.link]));
            return Some(TAGS);
        }
        let [up, down] = gadag.to_local_root.each_ref().map(|tree| tree.next[switch.index()]);
        let (order, mut colours) = match to_goal.each_ref().map(|tree| tree.next(switch)) {
            [Some(blue), Some(red)] => (Order::Both, [blue, red]),
            [Some(blue), None] => (Order::Higher, [blue, down]),
            [None, Some(red)] => (Order::Lower, [up, red]),
            [None, None] => (Order::Unordered, [down, up]),
        };
        // Between two switches that are a block by themselves, each colour gets its own link.
        if colours[BLUE].link == colours[RED].link {
            let parallel = |step: &&Step| step.to == goal && step.link != colours[BLUE].link;
            colours[RED] = *graph.steps(switch).iter().find(parallel)?;
        }
        let onto = |colour: usize| Hop::repair(colours[colour].link, TAGS[colour]);
        for colour in [BLUE, RED] {
            let next = smallvec![Hop::plain(colours[colour].link), onto(1 - colour)];
            rules.push(Rule { pattern: PATTERNS[colour], next });
        }
        let alternate = match primary.to == goal {
            true => around_link(primary, colours, tree),
            false => around_switch(gadag, switch, primary, goal, order),
        };
        rules.push(Rule {
            pattern: Pattern::ANY,
            next: smallvec![Hop::plain(primary.link), onto(alternate)],
        });
        Some(TAGS)
    })
}

/// The colour to use when the next switch cannot be avoided. The RFC leaves a free choice to
/// chance; this takes the neighbour that is nearer the destination.
fn around_link(primary: Step, colours: [Step; 2], tree: &Tree) -> usize {
    let [blue, red] =
        colours.map(|step| (step.link == primary.link, step.to == primary.to, tree.via(&step)));
    if blue <= red { BLUE } else { RED }
}

/// The colour that avoids the next switch: the RFC's alternate selection (section 5.8).
fn around_switch(
    gadag: &Gadag,
    switch: SwitchId,
    primary: Step,
    goal: SwitchId,
    order: Order,
) -> usize {
    let root = gadag.blocks.local_root(primary.link);
    let is_higher = gadag.increases(switch, &primary);
    let is_past_goal = gadag.rank[primary.to.index()] > gadag.rank[goal.index()];
    let blue_is_safe = match order {
        Order::Both if switch == root => is_past_goal,
        Order::Both => !is_higher,
        Order::Higher => primary.to == root || !is_higher || is_past_goal,
        Order::Lower => primary.to != root && !is_higher && is_past_goal,
        Order::Unordered => is_higher,
    };
    if blue_is_safe { BLUE } else { RED }
}
