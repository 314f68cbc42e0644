//! One-shot discovery.

use std::{collections::BTreeMap, time::Duration};

use twinpath_schemes::discovery as new;
pub use twinpath_schemes::discovery::{Body, Frame, Name, Outbox, Selection, Visit};
use twinpath_topology::{Disjoint, InputError, LinkId, Network, Port, SwitchId};

use crate::graph::{Graph, model};

#[derive(Debug)]
pub struct Agent(new::Agent);

impl Agent {
    pub fn new(
        name: Name,
        ports: Vec<Port>,
        is_edge: bool,
        disjoint: Disjoint,
        round: u16,
    ) -> Self {
        Self(new::Agent::new(name, ports, is_edge, disjoint.into(), round))
    }

    forward! { 0: fn explore(out: &mut Outbox); }

    pub fn receive(&mut self, port: Port, frame: Frame, at: Duration, out: &mut Outbox) {
        self.0.receive(port, frame, at, out)
    }

    pub fn finish(&mut self) -> BTreeMap<Name, Vec<Vec<Port>>> {
        self.0.finish()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Discovered {
    pub paths: BTreeMap<[SwitchId; 2], Vec<Vec<LinkId>>>,
    pub convergence: Duration,
    pub frames: u64,
}

impl Discovered {
    pub fn path_count(&self) -> usize {
        self.paths.values().map(Vec::len).sum()
    }

    pub fn add(
        &mut self,
        network: &Network,
        timed: &Graph,
        source: SwitchId,
        found: BTreeMap<Name, Vec<Vec<Port>>>,
    ) {
        let mut all =
            new::Discovered { paths: std::mem::take(&mut self.paths), ..Default::default() };
        all.add(&model(network), &timed.0, source, found);
        self.paths = all.paths;
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct References {
    pub repeated_dijkstra: usize,
    pub imp_convergence: Duration,
    pub imp_frames: u64,
    pub optimum: usize,
}

impl References {
    pub fn of(network: &Network, timed: &Graph) -> Self {
        let new::References { repeated_dijkstra, imp_convergence, imp_frames, optimum } =
            new::References::of(&model(network), &timed.0, &|| ());
        Self { repeated_dijkstra, imp_convergence, imp_frames, optimum }
    }
}

pub fn check_size(network: &Network) -> Result<(), InputError> {
    new::check_size(&model(network))
}

pub fn timed_graph(network: &Network, delay: impl Fn(LinkId) -> Duration) -> Graph {
    Graph(new::timed_graph(&model(network), delay))
}

pub fn nominal_delay(network: &Network, link: LinkId) -> Duration {
    new::nominal_delay(&network.model_of_link(link), LinkId(0))
}

pub fn simulate<W, D>(
    network: &Network,
    timed: &Graph,
    wire: impl Fn(SwitchId) -> W + Sync,
) -> Discovered
where
    W: FnMut(LinkId, Duration, Duration) -> D,
    D: IntoIterator<Item = Duration>,
{
    let new::Discovered { paths, convergence, frames } =
        new::simulate(&model(network), &timed.0, wire);
    Discovered { paths, convergence, frames }
}
