//! Judges the paths of duplicated traffic by the copies themselves.
//!
//! Probes show only that a link passes probes. So each second, what a pair's first switch has sent is set
//! against what came by each path, as 802.1CB's latent error detection does. The same sums for each link of
//! a path that is behind show where its copies are lost.
//!
//! A round reads one cell of each switch, which tells whether it has pairs that are not being read, and
//! otherwise only the cells of those pairs and their links.

mod blame;
mod context;
mod gauge;
mod pair;
mod sweeps;

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use twinpath_model::{Choice, End, LinkId, SwitchId};
use twinpath_pipeline::Cell;

use self::{
    blame::{ALARM, Blame},
    gauge::Gauge,
    pair::Pair,
    sweeps::{Found, Sweeps, Wanted},
};
pub use self::{
    context::Context,
    pair::{PairCopies, PathCopies},
    sweeps::Count,
};
use crate::{links::Health, numbering::Numbering};

#[derive(Default)]
pub struct Copies {
    sweeps: Sweeps,
    pairs: BTreeMap<[SwitchId; 2], Pair>,
    /// These are by the sending end.
    links: BTreeMap<End, Gauge>,
    /// How often each link had failed, as of the last round.
    failures: Vec<u64>,
    /// The first switches whose every pair is read in the next round.
    to_scan: BTreeSet<SwitchId>,
    /// Those that were last found to have no pairs but the known ones.
    accounted: BTreeSet<SwitchId>,
    blame: Blame,
    view: Arc<[PairCopies]>,
}

impl Copies {
    /// Gives `None` for a network without a policy that duplicates.
    pub fn new(numbering: &Numbering) -> Option<Self> {
        numbering.tagged_choices.contains(&Choice::Both).then(Self::default)
    }

    /// As of the last round.
    pub fn view(&self) -> Arc<[PairCopies]> {
        self.view.clone()
    }

    pub fn avoids(&self, link: LinkId) -> bool {
        self.blame.avoids(link)
    }

    pub fn wake_at(&self) -> Duration {
        self.sweeps.wake_at()
    }

    pub fn counted(
        &mut self,
        switch: SwitchId,
        sweep: u64,
        counts: BTreeMap<Cell, u64>,
        now: Duration,
    ) {
        self.sweeps.answered(switch, sweep, counts, now);
    }

    /// Returns whether the links to avoid have changed.
    pub fn tick(&mut self, cx: &Context<'_>, out: &mut Vec<Count>) -> bool {
        if self.sweeps.is_round_due(cx.now) {
            let wanted = self.wanted(cx);
            self.sweeps.begin(wanted, cx.now);
        }
        let Some(found) = self.sweeps.advance(cx.now, |switch| cx.can_read(switch), out) else {
            return false;
        };
        let before = self.blame.avoided();
        self.measure(cx, &found);
        self.find_pairs(cx, &found);
        self.excuse_failures(cx);
        self.judge(cx);
        self.view = self.pairs.values().map(|pair| pair.totals.clone()).collect();
        self.blame.avoided() != before
    }

    fn wanted(&mut self, cx: &Context<'_>) -> Wanted {
        let (network, mut wanted) = (&cx.numbering.network, Wanted::default());
        wanted.once.extend(network.switch_ids().map(|switch| (switch, Cell::Duplicated)));
        for &first in &self.to_scan {
            wanted
                .once
                .extend(network.switch_ids().map(|last| cx.cells_of_pair([first, last], 0)[0]));
        }
        for (&ends, pair) in self.pairs.iter_mut().filter(|(_, pair)| pair.is_read()) {
            pair.follow(cx.ways(ends));
            wanted.delay =
                pair.ways.iter().map(|way| cx.delay(way)).fold(wanted.delay, Duration::max);
            let of_links =
                pair.ways.iter().flatten().map(|&(link, from)| cx.cells_of_link(link, from));
            for [sender, receiver] in
                [0, 1].map(|path| cx.cells_of_pair(ends, path)).into_iter().chain(of_links)
            {
                wanted.senders.insert(sender);
                wanted.receivers.insert(receiver);
            }
        }
        wanted
    }

    fn measure(&mut self, cx: &Context<'_>, found: &Found) {
        let mut in_use = BTreeSet::new();
        for (&ends, pair) in &mut self.pairs {
            if pair.is_read() {
                pair.follow(cx.ways(ends));
                in_use.extend(pair.ways.iter().flatten().copied());
            }
            for path in [0, 1] {
                let [sender, receiver] = cx.cells_of_pair(ends, path);
                found
                    .reading(sender, receiver)
                    .into_iter()
                    .for_each(|reading| pair.add(path, reading));
            }
            found
                .first(cx.cells_of_pair(ends, 0)[0])
                .into_iter()
                .for_each(|sent| pair.note_sent(sent));
        }
        let mut old = std::mem::take(&mut self.links);
        for (link, from) in in_use {
            let ([sender, receiver], mut gauge) =
                (cx.cells_of_link(link, from), old.remove(&from).unwrap_or_default());
            found.reading(sender, receiver).map(|reading| gauge.add(reading));
            self.links.insert(from, gauge);
        }
    }

    /// A switch's sum is read before its pairs' own cells, so it exceeds theirs only if some are not read.
    fn find_pairs(&mut self, cx: &Context<'_>, found: &Found) {
        let network = &cx.numbering.network;
        for first in std::mem::take(&mut self.to_scan) {
            for ends in network.switch_ids().map(|last| [first, last]) {
                if let Some(sent @ 1..) = found.first(cx.cells_of_pair(ends, 0)[0]) {
                    let new = || Pair::new(ends, self.accounted.contains(&first));
                    self.pairs.entry(ends).or_insert_with(new).note_sent(sent);
                }
            }
        }
        for first in network.switch_ids() {
            let Some(sum) = found.first((first, Cell::Duplicated)) else { continue };
            let pairs = self.pairs.range_mut([first, SwitchId(0)]..=[first, SwitchId(u32::MAX)]);
            let (read, idle): (Vec<_>, Vec<_>) =
                pairs.map(|(_, pair)| pair).partition(|pair| pair.is_read());
            let [read, idle] =
                [read, idle].map(|pairs| pairs.iter().map(|pair| pair.sent).sum::<u64>());
            // Less than the idle pairs have sent shows a restart.
            match (idle..=idle + read).contains(&sum) {
                true => self.accounted.insert(first),
                false => self.to_scan.insert(first),
            };
        }
    }

    /// A link that has been down since the last round has an alarm of its own, which explains what it lost.
    fn excuse_failures(&mut self, cx: &Context<'_>) {
        let network = &cx.numbering.network;
        let views =
            Vec::from_iter(network.link_ids().map(|link| cx.links.view(cx.numbering, link)));
        let before =
            std::mem::replace(&mut self.failures, views.iter().map(|it| it.failures).collect());
        let has_failed = |link: LinkId| {
            let view = views[link.index()];
            !matches!(view.state, Health::Up | Health::Suspect)
                || before.get(link.index()).is_some_and(|&before| before != view.failures)
        };
        for pair in self.pairs.values_mut() {
            for (way, gauge) in pair.ways.iter().zip(&mut pair.gauges) {
                for (_, from) in way.iter().filter(|&&(link, _)| has_failed(link)) {
                    gauge.forget_rounds();
                    self.links.get_mut(from).map(Gauge::forget_rounds);
                }
            }
        }
    }

    fn judge(&mut self, cx: &Context<'_>) {
        let (network, alarms) = (&cx.numbering.network, &cx.numbering.alarms);
        let mut is_sound = BTreeMap::new();
        for (&[first, last], pair) in self.pairs.iter_mut().filter(|(_, pair)| pair.is_read()) {
            let name = format!("{:?} to {:?}", network.name(first), network.name(last));
            let mut is_unplaced = false;
            for (path, way) in pair.ways.iter().enumerate() {
                let (own, other) = (pair.gauges[path].lately(), pair.gauges[1 - path].lately());
                let is_behind = pair.gauges[path].is_behind();
                for &(link, _) in way.iter().filter(|_| own.sent > 0) {
                    *is_sound.entry(link).or_insert(true) &= !is_behind;
                }
                if !is_behind {
                    continue;
                }
                let lost_on = |&(link, from): &(LinkId, End)| {
                    (self.links.get(&from).map_or(0, |gauge| gauge.lately().lost), link)
                };
                let text =
                    format!("{} of the last {} copies from {name} are missing", own.lost, own.sent);
                match way.iter().map(lost_on).max().filter(|&(lost, _)| 2 * lost >= own.lost) {
                    Some((_, link)) => {
                        // Paths that lose alike are overloaded, and moving their traffic would only move that.
                        self.blame.accuse(
                            link,
                            own.lost >= 2 * other.lost || 2 * own.lost >= own.sent,
                            cx.now,
                        );
                        let link = network.link_name(link);
                        alarms.raise(
                            ALARM,
                            &link,
                            format_args!("link {link} loses copies: {text}"),
                        );
                    }
                    None if pair.gauges[path].has_been_behind() => {
                        let links: Vec<_> =
                            way.iter().map(|&(link, _)| network.link_name(link)).collect();
                        let text = format!(
                            "{text}, and the links' counters do not show where: {}",
                            links.join(", ")
                        );
                        alarms.raise(ALARM, &name, text);
                        is_unplaced = true;
                    }
                    None => is_unplaced = true,
                }
            }
            if !is_unplaced {
                alarms.clear(
                    ALARM,
                    &name,
                    format_args!("no more copies from {name} are lost in an unknown place"),
                );
            }
        }
        self.blame.review(cx.numbering, |link| is_sound.get(&link) == Some(&true), cx.now);
    }
}
