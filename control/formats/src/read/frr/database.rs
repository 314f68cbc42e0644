//! What the routers report, whatever their protocol.
//!
//! As in the protocols, a link counts only if both its ends report it. A broadcast segment of
//! more than two routers becomes a switch without a host, and each router's link to it has half
//! that router's metric. A path across the segment then costs what it does in the protocol, and
//! a router's one interface does not pass for several links.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
use twinpath_model::InputError;

use crate::{
    ReadOptions,
    native::{HostSpec, SwitchSpec},
    read::{
        draft::Draft,
        remarks::mention,
        sketch::{Edge, Sketch},
    },
};

/// What the routers of one area or level report.
#[derive(Default)]
pub struct Area {
    /// The metrics from one router to another.
    pub links: IndexMap<[String; 2], Vec<u64>>,
    /// The routers on each broadcast segment, and their metrics to it.
    pub segments: IndexMap<String, Vec<(String, u64)>>,
}

pub struct Database {
    pub format: &'static str,
    pub routers: IndexSet<String>,
    pub areas: Vec<Area>,
}

/// No router has a longer name (RFC 5301).
pub fn check_name(name: &str) -> Result<(), InputError> {
    if name.len() > 255 {
        return Err(InputError::new("a router's name is longer than 255 bytes"));
    }
    Ok(())
}

impl Area {
    pub fn report(&mut self, from: &str, to: &str, metric: u64) {
        self.links.entry([from.into(), to.into()]).or_default().push(metric);
    }

    pub fn attach(&mut self, router: &str, segment: String, metric: u64) {
        self.segments.entry(segment).or_default().push((router.into(), metric));
    }
}

impl Database {
    pub fn tidy(mut self, options: &ReadOptions) -> Result<Draft, InputError> {
        let mut sketch = Sketch::with_cost_in(self.format, "metric");
        self.routers.iter().try_for_each(|router| sketch.node(router).map(drop))?;
        let mut add = |from: &str, to: &str, cost: f64| {
            sketch.add_edge_and_ends(Edge::new(from, to, 0, true))?;
            sketch.set("metric", &cost.to_string());
            Ok::<_, InputError>(())
        };
        let (mut one_way, mut uneven) = (Vec::new(), Vec::new());
        for Area { links, segments } in &mut self.areas {
            // Parallel links are matched in the order of their metrics.
            links.values_mut().for_each(|metrics| metrics.sort_unstable());
            for ([from, to], metrics) in &*links {
                let back = links.get(&[to.clone(), from.clone()]).map_or(0, Vec::len);
                one_way.extend((back < metrics.len()).then(|| format!("{from} - {to}")));
                metrics.iter().take(back).try_for_each(|&metric| add(from, to, metric as f64))?;
            }
            for (segment, members) in &*segments {
                match &members[..] {
                    [] | [_] => {}
                    [(a, there), (b, back)] => {
                        add(a, b, *there as f64)?;
                        add(b, a, *back as f64)?;
                    }
                    [(_, first), ..] => {
                        let is_even = members.iter().all(|(_, metric)| metric == first);
                        uneven.extend((!is_even).then(|| segment.clone()));
                        for (router, metric) in members {
                            add(router, segment, *metric as f64 / 2.0)?;
                        }
                    }
                }
            }
        }
        mention("links that only one end reports are left out:", &one_way);
        mention("the routers' metrics differ, so a path costs the mean of two across", &uneven);
        if sketch.edges.is_empty() {
            return Err(InputError::new("no two routers of this database report each other")
                .help("wait until the routers have their adjacencies, and print it again"));
        }
        let linked: HashSet<_> = sketch.edges.iter().flat_map(|edge| &edge.ends).collect();
        let gone: Vec<_> = self.routers.iter().filter(|r| !linked.contains(r)).cloned().collect();
        mention("routers without a link are left out:", &gone);
        sketch.nodes.retain(|id, _| linked.contains(id));

        let is_router: Vec<_> = sketch.nodes.keys().map(|id| self.routers.contains(id)).collect();
        let mut draft = sketch.tidy(options)?;
        let mut hosts = IndexMap::new();
        for ((name, switch), is_router) in draft.spec.switches.iter_mut().flatten().zip(is_router) {
            if is_router {
                let host = HostSpec { switch: name.clone().into(), ..HostSpec::default() };
                hosts.insert(format!("h{}", hosts.len() + 1), host.into());
            } else {
                switch.value = Some(SwitchSpec { edge: Some(false), ..SwitchSpec::default() });
            }
        }
        draft.spec.hosts = Some(hosts);
        Ok(draft)
    }
}
