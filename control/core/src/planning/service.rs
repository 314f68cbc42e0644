//! What a pair of switches gets under a plan, over the links that work now.

use std::{cell::Cell, cmp::Reverse};

use twinpath_model::{Choice, Disjoint, LinkId, Network, SwitchId, TagField};
use twinpath_pipeline::destinations::Destinations;
use twinpath_schemes::{Fate, Graph, Routes, Tag, Walk};

use super::Conditions;

/// Where hosts or a hash choose the tag of plain traffic, tags of up to this many bits are followed.
const PLAIN_TAG_BITS: u32 = 6;

/// Whether packets arrive. The better compares as the greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Arrival {
    Never,
    /// They do if an absent switch repairs, which takes an agent that nobody can see.
    Perhaps,
    /// They do over a link that is suspect, held or lossy, or of which nothing is heard.
    Probably,
    Surely,
}

/// What paths a and b share: links and, where that counts, switches. The better compares as the greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Protection(Reverse<[usize; 2]>);

impl Protection {
    pub fn of(network: &Network, source: SwitchId, [a, b]: &[Vec<LinkId>; 2]) -> Self {
        let links = a.iter().filter(|link| b.contains(link)).count();
        let switches = if network.routing.disjoint == Disjoint::Node {
            let [a, b] = [a, b].map(|path| network.switches_along(source, path));
            a.iter().filter(|switch| b.contains(switch)).count()
        } else {
            0
        };
        Self(Reverse([links, switches]))
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Service {
    /// There is one for plain traffic, and one for each choice that a policy makes. The worst is first.
    pub arrivals: Vec<Arrival>,
    /// This is `None` unless paths a and b both work.
    pub protection: Option<Protection>,
    /// The links that all working copies cross. This is `None` if no copy's path works.
    pub weak_links: Option<Vec<LinkId>>,
    /// For a shared prefix, the other switch at which paths a and b end.
    pub owner: Option<SwitchId>,
    pub touches_absent: bool,
}

impl Service {
    /// That packets arrive comes first, and a second path after that.
    pub fn rank(&self) -> impl Ord {
        (&self.arrivals, self.protection)
    }
}

/// The network under some conditions, with the proxy nodes and their owners' links.
pub struct Assessor<'a> {
    network: &'a Network,
    graph: Graph,
    online: &'a [bool],
    choices: &'a [Choice],
    /// Per link, the best that can be said of a packet that takes it.
    links: Vec<Arrival>,
}

impl<'a> Assessor<'a> {
    pub fn new(
        network: &'a Network,
        destinations: &Destinations,
        conditions: &'a Conditions,
        choices: &'a [Choice],
    ) -> Self {
        let of_link = |link| match destinations.owner_behind(link) {
            Some(owner) if conditions.unplugged.contains(&owner) => Arrival::Never,
            None if !conditions.carries(network, link) => Arrival::Never,
            None if !conditions.is_sound(network, link) => Arrival::Probably,
            _ => Arrival::Surely,
        };
        let links = destinations.extended.link_ids().map(of_link).collect();
        let (graph, online) = (destinations.whole_graph(), &conditions.online);
        Self { network, graph, online, choices, links }
    }

    /// Nothing is certain under routes that an earlier controller made, and this one does not know.
    pub fn unknown(&self) -> Service {
        let arrivals = vec![Arrival::Perhaps; 1 + self.choices.len()];
        Service { arrivals, protection: None, weak_links: None, owner: None, touches_absent: true }
    }

    /// `plan` gives the routes to a node, and the result is `None` if it lacks some that the pair uses.
    pub fn service<'r>(
        &self,
        plan: impl Fn(SwitchId) -> Option<&'r Routes>,
        [source, destination]: [SwitchId; 2],
    ) -> Option<Service> {
        let touches_absent = Cell::new(false);
        let follow = |routes: &Routes, tag| self.follow(routes, source, tag, &touches_absent);
        let routes = plan(destination)?;
        let (mut plain, way) = follow(routes, Tag(0));
        if routes.hashed || self.network.routing.tag_field == TagField::Dscp {
            let tags = (1..1 << routes.tag_bits.min(PLAIN_TAG_BITS)).map(Tag);
            plain = tags.fold(plain, |worst, tag| worst.min(follow(routes, tag).0));
        }
        let is_proxy = destination.index() >= self.online.len();
        let last =
            way.last().filter(|_| is_proxy).map(|&link| self.graph.across(link, destination));
        let owner = last.filter(|&last| last != source);
        let routes = match owner {
            Some(owner) => Some(plan(owner)?),
            None => Some(routes).filter(|_| !is_proxy),
        };

        // Without a pair, every choice goes as plain traffic does.
        let (mut single, mut copies, mut whole) = ([plain; 2], [plain; 2], Vec::new());
        if let Some((routes, tags)) = routes.and_then(|routes| Some((routes, routes.pair(source)?)))
        {
            for (index, tag) in tags.into_iter().enumerate() {
                let path = routes.path(&self.graph, source, tag);
                let mut ends = path.iter().flat_map(|&link| self.graph.ends(link));
                touches_absent
                    .update(|touches| touches || ends.any(|end| !self.online[end.index()]));
                single[index] = follow(routes, tag).0;
                // The first switch repairs no copy.
                copies[index] = single[index].min(self.links[path[0].index()]);
                let works = path.iter().all(|link| self.links[link.index()] > Arrival::Never);
                whole.extend(works.then_some(path));
            }
        }
        let of_choice = |choice: &Choice| match choice {
            Choice::A => single[0],
            Choice::B => single[1],
            _ => copies[0].max(copies[1]),
        };
        let mut arrivals: Vec<_> = self.choices.iter().map(of_choice).chain([plain]).collect();
        arrivals.sort_unstable();
        let protection =
            whole.first_chunk().map(|paths| Protection::of(self.network, source, paths));
        let weak_links = whole.into_iter().reduce(|mut a, b| {
            a.retain(|link| b.contains(link));
            a
        });
        Some(Service {
            arrivals,
            protection,
            weak_links,
            owner,
            touches_absent: touches_absent.get(),
        })
    }

    /// How surely a packet arrives, and by which links.
    fn follow(
        &self,
        routes: &Routes,
        source: SwitchId,
        tag: Tag,
        touches_absent: &Cell<bool>,
    ) -> (Arrival, Vec<LinkId>) {
        let walk_for = |arrival| {
            let is_up = |link: LinkId| self.links[link.index()] >= arrival;
            Walk::follow_up_to(
                routes.repairs,
                &self.graph,
                [source, routes.destination],
                tag,
                |switch, tag| {
                    let is_online = self.online[switch.index()];
                    touches_absent.update(|touches| touches || !is_online);
                    let repairs = is_online || arrival == Arrival::Perhaps;
                    let hop = routes.hop(switch, tag, |link| !repairs || is_up(link))?;
                    is_up(hop.link).then_some(hop).ok_or(Fate::NoLiveHop)
                },
            )
        };
        let walks = [Arrival::Surely, Arrival::Probably, Arrival::Perhaps].into_iter();
        let mut walks = walks.map(|arrival| (arrival, walk_for(arrival)));
        let delivered = walks.find(|(_, walk)| walk.fate == Fate::Delivered);
        delivered.map_or((Arrival::Never, Vec::new()), |(arrival, walk)| (arrival, walk.links))
    }
}
