//! One HTML page that needs nothing else: the answer, its charts, a map to explore and the figures.

use serde_json::{Value, json};
use twinpath_model::Network;
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::Routes;

use super::{Comparison, METRICS, Options, some_destinations, trial::default_tag};
use crate::picture::{MAP_SCRIPT, PAGE_STYLE, describe_map};

/// The pairs whose rules the page holds, for one network and for all together.
const PAIRS_PER_NETWORK: usize = 20_000;
const PAIRS_PER_PAGE: usize = 100_000;

pub fn page(results: &[(IntactPlan, Options, Comparison)]) -> String {
    let pairs = PAIRS_PER_NETWORK.min(PAIRS_PER_PAGE / results.len().max(1));
    let networks: Vec<_> = results
        .iter()
        .map(|(plan, options, comparison)| describe(plan, comparison, options, pairs))
        .collect();
    // With every < escaped, no name can end the script element that holds the data.
    let data = Value::from(networks).to_string().replace('<', "\\u003c");
    include_str!("page.html")
        .replace("/* style */", PAGE_STYLE)
        .replace("/* script */", &[MAP_SCRIPT, include_str!("page.js")].concat())
        .replacen("/* data */", &data, 1)
}

fn describe(plan: &IntactPlan, comparison: &Comparison, options: &Options, pairs: usize) -> Value {
    let network = plan.network();
    let destinations = some_destinations(network, pairs, options.seed);
    let routes = options.plans(plan).map(|plan| {
        let routes = destinations
            .iter()
            .map(|&to| (to.0.to_string(), rules(network, &plan.planner().rules(to))));
        (plan.network().routing.scheme_name(), Value::from_iter(routes))
    });
    let rows = comparison.schemes.iter().map(|row| {
        let stretch: Vec<_> = row.resilience.repair_stretch_percentiles.iter().map(|stretch| (stretch * 100.0).round() / 100.0).collect();
        json!({ "name": row.scheme, "baseline": row.baseline, "stretch": stretch, "nextHops": row.state.next_hop_counts })
    });
    let metrics = METRICS
        .iter()
        .filter(|metric| comparison.schemes.iter().any(|row| (metric.of)(row).is_some()));
    let table = metrics.map(|metric| {
        let values: Vec<_> = comparison.schemes.iter().map(metric.of).collect();
        let shown: Vec<_> = values.iter().map(|&value| metric.show(value)).collect();
        json!({ "key": metric.key, "title": metric.title, "meaning": metric.meaning, "values": values, "shown": shown })
    });
    json!({
        "name": comparison.name,
        "advice": comparison.advice(),
        "map": describe_map(network),
        "routes": Value::from_iter(routes),
        "schemes": rows.collect::<Vec<_>>(),
        "table": table.collect::<Vec<_>>(),
        "remarks": comparison.remarks(),
    })
}

/// Per switch: its default tag and its pair's, then each rule as value, mask and hops. A hop is
/// a link, or a link and a new tag. After the switches comes the number of repairs allowed.
fn rules(network: &Network, routes: &Routes) -> Value {
    let of_switch = |switch| {
        let tags: Vec<_> = std::iter::once(default_tag(routes, switch))
            .chain(routes.pair(switch).into_iter().flatten())
            .collect();
        let rules = routes.rules(switch).iter().map(|rule| {
            let hops = rule
                .next
                .iter()
                .map(|hop| hop.set_tag.map_or(json!(hop.link), |tag| json!([hop.link, tag])));
            Value::from_iter(
                [json!(rule.pattern.value), json!(rule.pattern.mask)].into_iter().chain(hops),
            )
        });
        Value::from_iter(std::iter::once(json!(tags)).chain(rules))
    };
    network.switch_ids().map(of_switch).chain([routes.repairs.into()]).collect()
}
