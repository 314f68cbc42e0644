//! A plan as JSON.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use twinpath_model::{Network, SwitchId};
use twinpath_pipeline::windows::Window;
use twinpath_schemes::{BUCKETS, Graph, MAX_REPAIRS, Routes, Run};

use super::{Planned, Request, Totals, optimum, sources, warn_if_too_wide};
use crate::risks::RiskReport;

#[derive(Serialize)]
struct Document<'a> {
    switches: Vec<&'a str>,
    links: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    destinations: Option<Destinations<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shared: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    totals: Option<Totals>,
    #[serde(skip_serializing_if = "Option::is_none")]
    risks: Option<RiskReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    narrowest_window: Option<Value>,
}

/// Planned one by one as they are written, so that a large network is never all in memory.
struct Destinations<'a>(&'a Planned<'a>);

impl Request<'_> {
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let planned = &self.planned();
        let document = Document {
            switches: self.network().switches.iter().map(|switch| switch.name.as_str()).collect(),
            links: links(self.network()),
            destinations: (!self.is_summary).then_some(Destinations(planned)),
            shared: if self.is_summary { Vec::new() } else { self.shared_json() },
            totals: self.totals(planned),
            risks: planned.risks(),
            narrowest_window: planned.narrowest_window().map(|narrowest| {
                let ([from, to], mut fields) = (narrowest.ends, window(&narrowest));
                (fields["from"], fields["to"]) =
                    (self.network().name(from).into(), self.network().name(to).into());
                fields
            }),
        };
        let mut out = io::BufWriter::new(out);
        serde_json::to_writer_pretty(&mut out, &document)?;
        writeln!(out)?;
        out.flush()
    }

    /// Each owner's own link gets a number after those of `links`.
    fn shared_json(&self) -> Vec<Value> {
        let each = self.shared().map(|(proxy, alone, routes)| {
            let network = alone.network();
            let owners = proxy.owners.iter().zip(self.network().links.len()..).map(|(&host, link)| {
                let host = &network.hosts[host];
                json!({ "host": host.name, "switch": network.name(host.at.switch), "link": link })
            });
            let mut plan = destination(network, alone.graph(), &routes, self.paths);
            plan["prefixes"] = proxy.prefixes.iter().map(ToString::to_string).collect();
            plan["owners"] = owners.collect();
            plan
        });
        each.collect()
    }
}

/// The `links` of JSON output, which paths refer to by index.
pub fn links(network: &Network) -> Vec<Value> {
    let link = |link: &twinpath_model::Link| json!({ "a": network.name(link.ends[0].switch), "b": network.name(link.ends[1].switch), "cost": link.cost });
    network.links.iter().map(link).collect()
}

impl Serialize for Destinations<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let (planned, &Request { plan: intact, paths, .. }) = (self.0, self.0.request);
        let network = intact.network();
        serializer.collect_map(planned.request.destinations().map(|to| {
            let routes = planned.routes(to);
            let mut plan = destination(network, intact.graph(), &routes, paths);
            for one in planned.windows(&routes) {
                plan["windows"][network.name(one.ends[0])] = window(&one);
            }
            (network.name(to), plan)
        }))
    }
}

fn window(window: &Window) -> Value {
    let skew_ms = window.skew.as_micros() as f64 / 1e3;
    json!({ "slots": window.slots, "skew_ms": skew_ms, "rate": window.rate() })
}

fn destination(network: &Network, graph: &Graph, routes: &Routes, paths: Option<u16>) -> Value {
    warn_if_too_wide(network, routes);
    let by_source = |value: &dyn Fn(SwitchId) -> Value| {
        let each = sources(network, routes).map(|source| (network.name(source), value(source)));
        Value::from_iter(each)
    };
    let rules = by_source(&|source| json!(routes.rules(source)));
    let mut plan = json!({ "tag_bits": routes.tag_bits, "rules": rules });
    if routes.hashed {
        plan["hashed"] = true.into();
    }
    if routes.repairs != MAX_REPAIRS {
        plan["repairs"] = routes.repairs.into();
    }
    if network.routing.has_pairs() {
        let path = |source, tag| json!({ "tag": tag, "links": routes.path(graph, source, tag) });
        plan["pairs"] = by_source(&|source| match routes.explicit_pairs().get(&source) {
            Some(paths) => paths.iter().map(|links| json!({ "links": links })).collect(),
            None => {
                routes.pair(source).into_iter().flatten().map(|tag| path(source, tag)).collect()
            }
        });
    }
    for (&source, runs) in &routes.weights {
        let runs = runs.iter().map(|Run { buckets, tag }| {
            let (share, links) = (buckets.len() as f64 / BUCKETS as f64, routes.path(graph, source, *tag));
            json!({ "buckets": [buckets.start(), buckets.end()], "share": share, "tag": tag, "links": links })
        });
        plan["weights"][network.name(source)] = runs.collect();
    }
    if let Some(most) = paths {
        plan["paths"] = by_source(&|source| {
            let found = optimum(network, graph, [source, routes.destination], most);
            found.into_iter().map(|links| json!({ "links": links })).collect()
        });
    }
    plan
}
