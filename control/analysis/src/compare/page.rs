//! One HTML page that needs nothing else: the answer, its charts, a map to explore and the figures.

use std::path::Path;

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use twinpath_model::SwitchId;
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::Routes;

use super::{Comparison, METRICS, Options, some_destinations};
use crate::{
    failures::{Element, Kind, elements},
    picture::{MAP_SCRIPT, PAGE_STYLE, describe_map},
};

/// The pairs whose rules the page holds, for one network and for all together.
const PAIRS_PER_NETWORK: usize = 90_000;
const PAIRS_PER_PAGE: usize = 400_000;
const SCRIPTS: [&str; 4] =
    [MAP_SCRIPT, include_str!("charts.js"), include_str!("paths.js"), include_str!("page.js")];

/// `skipped` says why each file of a folder was passed over.
pub fn page(results: &[(IntactPlan, Options, Comparison)], skipped: &[String]) -> String {
    let held = |most: usize| results.iter().map(move |(.., it)| it.switches.pow(2).min(most));
    let mut limits = std::iter::successors(Some(PAIRS_PER_NETWORK), |most| Some(most / 2));
    let pairs = limits.find(|&most| held(most).sum::<usize>() <= PAIRS_PER_PAGE).unwrap_or(0);
    let names = short_names(&Vec::from_iter(results.iter().map(|(.., it)| it.name.as_str())));
    let networks = results.iter().zip(names).map(|((plan, options, comparison), name)| {
        describe(&name, plan, comparison, options, pairs)
    });
    let data = json!({ "networks": networks.collect::<Vec<_>>(), "skipped": skipped });
    include_str!("page.html")
        .replace("/* style */", PAGE_STYLE)
        .replace("/* script */", &SCRIPTS.concat())
        // With every < escaped, no name can end the script element that holds the data.
        .replacen("/* data */", &data.to_string().replace('<', "\\u003c"), 1)
}

/// Each file's stem, or else its name, or else its path: the first that no other has.
fn short_names(paths: &[&str]) -> Vec<String> {
    let forms = [Path::file_stem, Path::file_name];
    let shorten = |path: &str| {
        let own = forms.iter().find_map(|form| {
            let own = form(Path::new(path))?;
            paths.iter().filter(|it| form(Path::new(it)) == Some(own)).exactly_one().ok()?;
            own.to_str()
        });
        own.unwrap_or(path).to_owned()
    };
    paths.iter().map(|path| shorten(path)).collect()
}

/// Most switches have the same rules for many destinations, so the page holds each value once.
#[derive(Default)]
struct Pool(FxHashMap<Value, usize>);

impl Pool {
    fn place(&mut self, value: Value) -> usize {
        let next = self.0.len();
        *self.0.entry(value).or_insert(next)
    }

    fn into_list(self) -> Value {
        self.0.into_iter().sorted_by_key(|&(_, place)| place).map(|(value, _)| value).collect()
    }
}

fn describe(
    name: &str,
    plan: &IntactPlan,
    comparison: &Comparison,
    options: &Options,
    pairs: usize,
) -> Value {
    let (network, exposure) = (plan.network(), &comparison.exposure);
    let (destinations, failures) =
        (some_destinations(network, pairs, options.seed), elements(network, plan.graph()));
    let (mut tables, mut pairs) = (Pool::default(), Pool::default());
    let routes = options.plans(plan).map(|plan| {
        let all: Vec<_> = destinations.par_iter().map(|&to| plan.routes(to)).collect();
        let routes = all.iter().map(|routes| {
            let switches = || network.switch_ids();
            let described = json!({
                "tables": Vec::from_iter(switches().map(|it| tables.place(table(routes, it)))),
                "pairs": Vec::from_iter(switches().map(|it| pairs.place(pair(routes, it)))),
                "repairs": routes.repairs,
                "hashes": if routes.hashed { 1 << routes.tag_bits } else { 0 },
                "shared": shared_risks(&plan, routes),
            });
            (routes.destination.0.to_string(), described)
        });
        (plan.network().routing.scheme_name(), Value::from_iter(routes))
    });
    let routes = Value::from_iter(routes);

    let rows = comparison.schemes.iter().map(|row| {
        let stretch = row.resilience.repair_stretch_percentiles.iter();
        let losses = row.resilience.losses.iter().filter(|_| !row.baseline);
        json!({
            "name": row.scheme,
            "baseline": row.baseline,
            "stretch": Vec::from_iter(stretch.map(|stretch| (stretch * 100.0).round() / 100.0)),
            "nextHops": row.state.next_hop_counts,
            "losses": Vec::from_iter(losses.map(|it| (it.element, it.pairs, it.example))),
        })
    });
    let metrics = METRICS
        .iter()
        .filter(|metric| comparison.schemes.iter().any(|row| (metric.of)(row).is_some()));
    let figures = metrics.map(|metric| {
        let values: Vec<_> = comparison.schemes.iter().map(metric.of).collect();
        let shown: Vec<_> = values.iter().map(|&value| metric.show(value)).collect();
        json!({ "key": metric.key, "title": metric.title, "meaning": metric.meaning, "values": values, "shown": shown })
    });
    let (bridges, cut_switches) = plan.graph().single_points_of_failure();
    let splits = |failure: &Element| match &failure.kind {
        Kind::Link(link) => bridges.contains(link),
        Kind::Switch(switch) => cut_switches.contains(switch),
        Kind::Risk(risk) => exposure.splitting_risks.contains(risk),
    };
    let failure = |failure: &Element| {
        let (name, switch) = match failure.kind {
            Kind::Link(link) => (network.link_name(link), None),
            Kind::Switch(switch) => (failure.name(network), Some(switch)),
            Kind::Risk(_) => (failure.name(network), None),
        };
        json!({ "name": name, "links": failure.links, "switch": switch })
    };
    json!({
        "name": name,
        "advice": comparison.advice,
        "map": describe_map(network),
        "parts": exposure.parts,
        "failures": Vec::from_iter(failures.iter().map(failure)),
        "splitting": Vec::from_iter(failures.iter().positions(splits)),
        "routes": routes,
        "tables": tables.into_list(),
        "pairs": pairs.into_list(),
        "schemes": rows.collect::<Vec<_>>(),
        "table": figures.collect::<Vec<_>>(),
        "remarks": comparison.remarks(),
    })
}

/// Each rule as value, mask and hops. A hop is a link, or a link and a new tag.
fn table(routes: &Routes, switch: SwitchId) -> Value {
    let rules = routes.rules(switch).iter().map(|rule| {
        let hops = rule
            .next
            .iter()
            .map(|hop| hop.set_tag.map_or(json!(hop.link), |tag| json!([hop.link, tag])));
        Value::from_iter(
            [json!(rule.pattern.value), json!(rule.pattern.mask)].into_iter().chain(hops),
        )
    });
    rules.collect()
}

/// Paths a and b, each as its links if it is explicit, and otherwise as its tag.
fn pair(routes: &Routes, source: SwitchId) -> Value {
    routes.explicit_pairs().get(&source).map_or(json!(routes.pair(source)), |paths| json!(paths))
}

/// Each source whose two paths share an avoidable risk, with that risk's place among the failures.
fn shared_risks(plan: &IntactPlan, routes: &Routes) -> Vec<(SwitchId, usize)> {
    let (graph, Some(risks)) = (plan.graph(), plan.planner().risks()) else { return Vec::new() };
    let first = graph.link_count() + graph.switch_count();
    let shared = graph.switches().filter_map(|from| {
        let shared = risks.shared([from, routes.destination], &routes.pair_paths(graph, from)?);
        let places = risks.ids().positions(move |risk| shared.contains(&risk));
        Some(places.map(move |place| (from, first + place)))
    });
    shared.flatten().collect()
}
