//! Tries failures on traffic, for every question about what survives them.
//!
//! A flow whose normal way meets no failure is not followed again.

use std::cell::OnceCell;

use serde::Serialize;
use twinpath_model::{LinkId, SwitchId};
use twinpath_schemes::{Fate, Graph, Walk};

use crate::failures::{Element, Kind};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Delivered,
    /// No route is left, so no scheme could deliver.
    Split,
    /// A route is left, and the packet does not find it.
    Dropped,
    Looped,
}

/// Flows between switches, numbered from 0, and the way in which they are forwarded.
pub trait Traffic {
    fn ends(&self, flow: usize) -> [SwitchId; 2];

    /// The ways that its packets take while nothing has failed.
    fn normal(&self, flow: usize) -> Vec<Walk> {
        vec![self.follow(flow, |_| true)]
    }

    /// The way of the packet that fares worst.
    fn follow(&self, flow: usize, is_up: impl Fn(LinkId) -> bool + Copy) -> Walk;
}

/// What is down at one time. One value serves for many failures in turn.
pub struct Failure<'a> {
    graph: &'a Graph,
    links: Vec<LinkId>,
    pub stopped: Vec<SwitchId>,
    is_down: Vec<bool>,
    parts: OnceCell<Vec<SwitchId>>,
}

impl<'a> Failure<'a> {
    pub fn none(graph: &'a Graph) -> Self {
        let is_down = vec![false; graph.link_count()];
        Self { graph, links: Vec::new(), stopped: Vec::new(), is_down, parts: OnceCell::new() }
    }

    /// Fails these elements, and restores all others.
    pub fn set<'e>(&mut self, elements: impl IntoIterator<Item = &'e Element>) {
        self.links.drain(..).for_each(|link| self.is_down[link.index()] = false);
        self.stopped.clear();
        self.parts.take();
        for element in elements {
            self.links.extend(&element.links);
            if let Kind::Switch(switch) = element.kind {
                self.stopped.push(switch);
            }
        }
        self.links.iter().for_each(|link| self.is_down[link.index()] = true);
    }

    pub fn is_up(&self, link: LinkId) -> bool {
        !self.is_down[link.index()]
    }

    /// Whether it leaves no route between two switches. None leads through a drained switch.
    pub fn splits(&self, [from, to]: [SwitchId; 2]) -> bool {
        let is_drained = |switch| self.graph.drained().contains(&switch);
        let parts =
            self.parts.get_or_init(|| self.graph.between(&[]).components(|link| self.is_up(link)));
        // A drained switch is in no part, and reaches those of its neighbours.
        let reached = |end| {
            let steps = if is_drained(end) { self.graph.steps(end) } else { &[] };
            let next = steps.iter().filter(|step| self.is_up(step.link)).map(|step| step.to);
            next.filter(move |&next| !is_drained(next) || end == from && next == to).chain([end])
        };
        !reached(from).any(|a| reached(to).any(|b| parts[a.index()] == parts[b.index()]))
    }
}

pub struct Engine<'a, T> {
    traffic: &'a T,
    /// Per link, the flows that take it while nothing has failed.
    users: Vec<Vec<usize>>,
    /// The flows that do not all arrive even then.
    troubled: Vec<usize>,
}

impl<'a, T: Traffic> Engine<'a, T> {
    pub fn new(graph: &Graph, traffic: &'a T, flows: impl IntoIterator<Item = usize>) -> Self {
        let (mut users, mut troubled) = (vec![Vec::new(); graph.link_count()], Vec::new());
        for flow in flows {
            let walks = traffic.normal(flow);
            for link in walks.iter().flat_map(|walk| &walk.links) {
                let users = &mut users[link.index()];
                users.extend((users.last() != Some(&flow)).then_some(flow));
            }
            troubled.extend(walks.iter().any(|walk| walk.fate != Fate::Delivered).then_some(flow));
        }
        Self { traffic, users, troubled }
    }

    /// What becomes of each flow that the failure may harm, in their order. The other flows between
    /// working switches arrive as before.
    pub fn under(&self, failure: &Failure<'_>) -> impl Iterator<Item = (usize, Outcome, Walk)> {
        let users = failure.links.iter().flat_map(|link| &self.users[link.index()]);
        let mut flows: Vec<_> = users.chain(&self.troubled).copied().collect();
        flows.retain(|&flow| {
            !self.traffic.ends(flow).iter().any(|end| failure.stopped.contains(end))
        });
        flows.sort_unstable();
        flows.dedup();
        flows.into_iter().map(move |flow| {
            let walk = self.traffic.follow(flow, |link| failure.is_up(link));
            // A packet that has left a drained switch cannot go back through it.
            let [mut from, to] = self.traffic.ends(flow);
            if let Some(&first) =
                walk.links.first().filter(|_| failure.graph.drained().contains(&from))
            {
                from = failure.graph.across(first, from);
            }
            let outcome = match walk.fate {
                Fate::Delivered => Outcome::Delivered,
                Fate::Loop => Outcome::Looped,
                _ if failure.splits([from, to]) => Outcome::Split,
                _ => Outcome::Dropped,
            };
            (flow, outcome, walk)
        })
    }
}
