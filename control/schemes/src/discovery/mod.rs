//! One-shot discovery of disjoint paths (1S-MDP), and what to compare it with.
//!
//! After "One-Shot Multiple Disjoint Path Discovery Protocol (1S-MDP)" (López-Pajares,
//! Álvarez-Horcajo, Rojas, Carral and Martínez-Yelmo). [`Agent`] is the protocol; [`simulate`]
//! runs it in virtual time.

mod agent;
mod references;

use std::{collections::BTreeMap, time::Duration};

use rayon::prelude::*;
use twinpath_model::{Disjoint, InputError, LinkId, Network, Port, SwitchId};

pub use self::{
    agent::{Agent, Body, Frame, Name, Outbox, Selection, Visit},
    references::References,
};
use crate::Graph;

/// Of a link that has neither a delay nor a length.
const DEFAULT_DELAY: Duration = Duration::from_millis(1);
/// Light in fibre.
const KM_PER_SECOND: f64 = 200_000.0;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Discovered {
    /// By source and destination, fastest first.
    pub paths: BTreeMap<[SwitchId; 2], Vec<Vec<LinkId>>>,
    /// Until the last frame arrived.
    pub convergence: Duration,
    pub frames: u64,
}

impl Discovered {
    pub fn path_count(&self) -> usize {
        self.paths.values().map(Vec::len).sum()
    }

    /// Takes what a source's agent has found. `timed` has the links' delays as its costs.
    pub fn add(
        &mut self,
        network: &Network,
        timed: &Graph,
        source: SwitchId,
        found: BTreeMap<Name, Vec<Vec<Port>>>,
    ) {
        for ports in found.into_values().flatten() {
            let mut here = source;
            let follow = |port| {
                let step = timed
                    .steps(here)
                    .iter()
                    .find(|step| network.link(step.link).from(here)[0].port == port)?;
                here = step.to;
                Some(step.link)
            };
            if let Some(links) = ports.into_iter().map(follow).collect::<Option<Vec<_>>>() {
                let siblings = self.paths.entry([source, here]).or_default();
                siblings.insert(
                    siblings.partition_point(|other| timed.cost_of(other) <= timed.cost_of(&links)),
                    links,
                );
            }
        }
    }
}

/// Refuses more edge switches than an agent keeps state for.
pub fn check_size(network: &Network) -> Result<(), InputError> {
    match network.edge_switches().len() {
        0..=agent::MAX_EDGE_SWITCHES => Ok(()),
        count => Err(InputError::new(format!(
            "discovery runs between at most {} edge switches, not {count}",
            agent::MAX_EDGE_SWITCHES
        ))
        .help("give the others `edge: false`; `twinpath convert` lists them all")),
    }
}

/// What the discovered paths do not share. The protocol knows nothing of risks.
pub fn disjointness(network: &Network) -> Disjoint {
    if network.routing.disjoint == Disjoint::Node { Disjoint::Node } else { Disjoint::Link }
}

/// The links that carry transit traffic, costing their `delay` in nanoseconds.
pub fn timed_graph(network: &Network, delay: impl Fn(LinkId) -> Duration) -> Graph {
    Graph::with_costs(network, |link| {
        network.carries_transit(link).then(|| (delay(link).as_nanos() as u64).clamp(1, 1 << 40))
    })
}

/// A link's delay as given, or else from its length.
pub fn nominal_delay(network: &Network, link: LinkId) -> Duration {
    let by_length = || network.km(link).map(|km| Duration::from_secs_f64(km / KM_PER_SECOND));
    network.link(link).delay.or_else(by_length).unwrap_or(DEFAULT_DELAY)
}

/// A round in which each frame arrives once, after its link's delay.
pub fn simulate_sound_wires(
    network: &Network,
    timed: &Graph,
    source_begun: &(dyn Fn() + Sync),
) -> Discovered {
    simulate(network, timed, |_| {
        source_begun();
        |_, _, delay| [delay]
    })
}

/// All edge switches explore at once. `wire` is told a frame's link, time of sending and delay,
/// and gives the delay of each copy that arrives: one, on a perfect wire.
pub fn simulate<W, D>(
    network: &Network,
    timed: &Graph,
    wire: impl Fn(SwitchId) -> W + Sync,
) -> Discovered
where
    W: FnMut(LinkId, Duration, Duration) -> D,
    D: IntoIterator<Item = Duration>,
{
    let port_of = |switch, link| network.link(link).from(switch)[0].port;
    // Frames of different sources do not meet in any state, so each source is run by itself.
    let run = |source: SwitchId| {
        let agent = |switch: SwitchId| {
            let ports = timed.steps(switch).iter().map(|step| port_of(switch, step.link)).collect();
            Agent::new(
                switch.0 as Name,
                ports,
                network.switches[switch.index()].is_edge,
                network.routing.disjoint,
                0,
            )
        };
        let mut agents: Vec<_> = timed.switches().map(agent).collect();
        let (mut wire, mut out, mut in_flight, mut result) =
            (wire(source), Outbox::new(), BTreeMap::new(), Discovered::default());
        let mut here = source;
        agents[source.index()].explore(&mut out);
        loop {
            for (port, frame) in out.drain(..) {
                let Some(step) =
                    timed.steps(here).iter().find(|step| port_of(here, step.link) == port)
                else {
                    continue;
                };
                result.frames += 1;
                for (copy, delay) in
                    wire(step.link, result.convergence, Duration::from_nanos(step.cost))
                        .into_iter()
                        .enumerate()
                {
                    in_flight.insert(
                        (result.convergence + delay, result.frames, copy),
                        (*step, frame.clone()),
                    );
                }
            }
            let Some(((now, ..), (step, frame))) = in_flight.pop_first() else { break };
            (result.convergence, here) = (now, step.to);
            agents[here.index()].receive(port_of(here, step.link), frame, now, &mut out);
        }
        result.add(network, timed, source, agents[source.index()].finish());
        result
    };
    network.edge_switches().into_par_iter().map(run).reduce(Discovered::default, |mut all, one| {
        all.paths.extend(one.paths);
        Discovered {
            paths: all.paths,
            convergence: all.convergence.max(one.convergence),
            frames: all.frames + one.frames,
        }
    })
}
