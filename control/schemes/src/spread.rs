//! How the traffic from one source spreads over the links.

use smallvec::SmallVec;
use twinpath_model::{Choice, LinkId, SwitchId};

use crate::{BUCKETS, Fate, Graph, Routes, Tag, Walk};

#[derive(Debug, Default)]
pub struct Spread {
    /// Each walk with its share of the traffic. Copies make the shares add up to more than 1.
    pub walks: SmallVec<[(f64, Walk); 2]>,
    pub delivered: f64,
}

impl Graph {
    /// The directions in which a path takes its links. A link's two are numbered `2 * link` from its
    /// first end, and one more from its second.
    pub fn arcs<'a>(
        &'a self,
        mut here: SwitchId,
        links: &'a [LinkId],
    ) -> impl Iterator<Item = usize> + 'a {
        links.iter().map(move |&link| {
            let is_backwards = self.ends(link)[0] != here;
            here = self.across(link, here);
            2 * link.index() + usize::from(is_backwards)
        })
    }
}

impl Routes {
    /// The way of a packet on path a (0) or b (1), or on its plain path if the source has no pair.
    pub fn walk_of_pair(
        &self,
        graph: &Graph,
        source: SwitchId,
        path: usize,
        is_up: impl Fn(LinkId) -> bool + Copy,
    ) -> Walk {
        let Some(paths) = self.explicit.get(&source) else {
            return self.walk(
                graph,
                source,
                self.pair(source).map_or(Tag(0), |it| it[path]),
                is_up,
            );
        };
        // A packet leaves an explicit path at a dead link, and goes on as plain traffic.
        let links: Vec<_> = paths[path].iter().copied().take_while(|&link| is_up(link)).collect();
        let here = links.iter().fold(source, |here, &link| graph.across(link, here));
        let rest = self.walk(graph, here, Tag(0), is_up);
        Walk { links: [links, rest.links].concat(), ..rest }
    }

    pub fn spread(
        &self,
        graph: &Graph,
        source: SwitchId,
        choice: Choice,
        is_up: impl Fn(LinkId) -> bool + Copy,
    ) -> Spread {
        let tagged = |tag| self.walk(graph, source, tag, is_up);
        let of_pair = |path| self.walk_of_pair(graph, source, path, is_up);
        let pair = choice.takes_a_or_b().then(|| self.pair_paths(graph, source)).flatten();
        let walks: SmallVec<[_; 2]> = match (choice, &pair, self.weights.get(&source)) {
            (Choice::A, Some(_), _) => [(1.0, of_pair(0))].into_iter().collect(),
            (Choice::B, Some(_), _) => [(1.0, of_pair(1))].into_iter().collect(),
            // The first switch repairs no copy, and one path carries one.
            (_, Some(paths @ [a, b]), _) => {
                let copies = (0..1 + usize::from(a != b))
                    .filter(|&path| paths[path].first().is_none_or(|&link| is_up(link)));
                copies.map(|path| (1.0, of_pair(path))).collect()
            }
            (Choice::Balanced, _, Some(runs)) => runs
                .iter()
                .map(|run| (run.buckets.len() as f64 / BUCKETS as f64, tagged(run.tag)))
                .collect(),
            _ if self.hashed => self
                .classes(graph, source, self.tag_mask(), is_up)
                .map(|it| (it.share, it.walk))
                .collect(),
            _ => [(1.0, tagged(Tag(0)))].into_iter().collect(),
        };
        let arrived = walks.iter().filter(|(_, walk)| walk.fate == Fate::Delivered);
        Spread { delivered: arrived.fold(0.0, |sum, (share, _)| sum + share).min(1.0), walks }
    }
}
