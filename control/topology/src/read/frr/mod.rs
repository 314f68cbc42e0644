//! The link-state databases of a running network, as FRR's vtysh prints them.
//!
//! As in the protocols, a link counts only if both its ends report it. A broadcast segment of
//! more than two routers becomes a switch without a host, and each router's link to it has half
//! that router's metric. A path across the segment then costs what it does in the protocol, and
//! a router's one interface does not pass for several links.

mod isis;
mod isis_json;
mod isis_text;
mod ospf;

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

pub use self::ospf::HELP as OSPF_HELP;
use super::{
    Draft,
    json_text::JsonText,
    mention,
    sketch::{Edge, Sketch},
};
use crate::{
    InputError, ReadOptions,
    spec::{HostSpec, SwitchSpec},
};

/// What the routers of one area or level report.
#[derive(Default)]
struct Area {
    /// The metrics from one router to another.
    links: IndexMap<[String; 2], Vec<u64>>,
    /// The routers on each broadcast segment, and their metrics to it.
    segments: IndexMap<String, Vec<(String, u64)>>,
}

pub struct Database {
    format: &'static str,
    routers: IndexSet<String>,
    areas: Vec<Area>,
}

/// Nothing, if the text is no such database.
pub fn read(text: &str) -> Option<Result<Database, InputError>> {
    let has = |key: &str| text.contains(key);
    if has("\"routerId\"") && (has("LinkStates\"") || has("Link States\"")) {
        Some(documents(text).and_then(|documents| ospf::read(&documents)))
    } else if has("\"areas\"") && has("\"levels\"") {
        Some(documents(text).and_then(|documents| isis_json::read(&documents, text)))
    } else if has("IS-IS Level-") && has("LSP ID") {
        Some(isis_text::read(text))
    } else {
        None
    }
}

/// The JSON that several commands have printed, without the prompts and text between.
fn documents(text: &str) -> Result<Vec<Value>, InputError> {
    let text = JsonText::new(text)?.text;
    let (mut documents, mut done) = (Vec::new(), 0);
    while let Some(start) = text[done..].find('{').map(|start| done + start) {
        let mut stream = serde_json::Deserializer::from_str(&text[start..]).into_iter();
        documents.extend(stream.next().transpose().map_err(|error| {
            let line = text[..start].matches('\n').count() + error.line();
            let message = error.to_string();
            let cause = message.split(" at line").next().unwrap_or_default();
            InputError::at(line as u64, format!("this is not valid JSON: {cause}"))
        })?);
        done = start + stream.byte_offset();
    }
    Ok(documents)
}

/// No router has a longer name (RFC 5301).
fn check_name(name: &str) -> Result<(), InputError> {
    if name.len() > 255 {
        return Err(InputError::new("a router's name is longer than 255 bytes"));
    }
    Ok(())
}

impl Area {
    fn report(&mut self, from: &str, to: &str, metric: u64) {
        self.links.entry([from.into(), to.into()]).or_default().push(metric);
    }

    fn attach(&mut self, router: &str, segment: String, metric: u64) {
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
