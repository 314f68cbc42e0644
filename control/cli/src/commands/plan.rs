//! `twinpath plan`.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::{Value, json};
use twinpath_routing::{Graph, Pattern, Planner, Routes, Tag, disjoint_paths};
use twinpath_topology::{Cost, LinkId, Network, SwitchId};

use crate::{
    args::{Format, NetworkArgs},
    failure::Result,
    output,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only this destination
    #[arg(long, value_name = "SWITCH")]
    to: Option<String>,
    /// Compute everything, and print only totals
    #[arg(long)]
    summary: bool,
    /// Also show up to K wholly disjoint paths for each pair, at the least total cost
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..))]
    paths: Option<u16>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
struct Totals {
    destinations: usize,
    reachable_pairs: usize,
    rules: usize,
    /// Of the destination that needs the most.
    tag_bits: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    disjoint_paths: Option<usize>,
}

#[derive(Serialize)]
struct Document<'a> {
    switches: Vec<&'a str>,
    links: Vec<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    destinations: Option<Destinations<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    totals: Option<Totals>,
}

/// Planned one by one as they are written, so that a large network is never all in memory.
struct Destinations<'a> {
    network: &'a Network,
    planner: &'a Planner,
    wanted: &'a [SwitchId],
    paths: Option<u16>,
}

pub fn plan(args: Args) -> Result {
    let network = &args.network.load()?;
    let only = args.to.map(|name| network.find(&name, 0)).transpose()?;
    let wanted: &Vec<_> =
        &network.switch_ids().filter(|&switch| only.is_none_or(|only| only == switch)).collect();
    let planner = &Planner::new(Graph::new(network), &network.routing);
    let totals = args.summary.then(|| {
        let of = |routes: Routes| {
            let count = |most| {
                sources(network, &routes)
                    .map(|from| {
                        optimum(network, planner.graph(), [from, routes.destination], most).len()
                    })
                    .sum()
            };
            Totals { disjoint_paths: args.paths.map(count), ..Totals::of(network, &routes) }
        };
        only.map_or_else(|| planner.map_routes(of), |only| vec![of(planner.routes(only))])
            .into_iter()
            .fold(Totals::default(), Totals::plus)
    });

    let mut out = output::stdout();
    if args.format == Format::Json {
        let switches = network.switches.iter().map(|switch| switch.name.as_str()).collect();
        let destinations =
            (!args.summary).then_some(Destinations { network, planner, wanted, paths: args.paths });
        output::json(
            &mut out,
            &Document { switches, links: links(network), destinations, totals },
        )?;
    } else {
        let (routing, switches, links) =
            (&network.routing, network.switches.len(), network.links.len());
        writeln!(
            out,
            "{switches} switches, {links} links; scheme {}, {}-disjoint",
            routing.scheme, routing.disjoint
        )?;
        match totals {
            Some(Totals { destinations, reachable_pairs, rules, tag_bits, disjoint_paths }) => {
                disjoint_paths
                    .iter()
                    .try_for_each(|count| writeln!(out, "{count} disjoint paths"))?;
                writeln!(
                    out,
                    "{destinations} destinations, {reachable_pairs} reachable pairs, {rules} rules, tags of at most {tag_bits} bits"
                )?;
            }
            None => wanted.iter().try_for_each(|&to| {
                print_routes(&mut out, network, planner.graph(), &planner.routes(to), args.paths)
            })?,
        }
    }
    Ok(out.flush()?)
}

/// The `links` of JSON output, which paths refer to by index.
pub fn links(network: &Network) -> Vec<Value> {
    let link = |link: &twinpath_topology::Link| json!({ "a": network.name(link.ends[0].switch), "b": network.name(link.ends[1].switch), "cost": link.cost });
    network.links.iter().map(link).collect()
}

fn sources<'a>(network: &Network, routes: &'a Routes) -> impl Iterator<Item = SwitchId> + use<'a> {
    network.switch_ids().filter(|&source| !routes.rules(source).is_empty())
}

fn optimum(network: &Network, graph: &Graph, ends: [SwitchId; 2], most: u16) -> Vec<Vec<LinkId>> {
    disjoint_paths(graph, ends, most.into(), network.routing.disjoint)
}

impl Totals {
    fn of(network: &Network, routes: &Routes) -> Self {
        warn_if_too_wide(network, routes);
        Self {
            destinations: 1,
            reachable_pairs: sources(network, routes).count(),
            rules: routes.rule_count(),
            tag_bits: routes.tag_bits,
            disjoint_paths: None,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            destinations: self.destinations + other.destinations,
            reachable_pairs: self.reachable_pairs + other.reachable_pairs,
            rules: self.rules + other.rules,
            tag_bits: self.tag_bits.max(other.tag_bits),
            disjoint_paths: other
                .disjoint_paths
                .map(|count| count + self.disjoint_paths.unwrap_or(0)),
        }
    }
}

fn warn_if_too_wide(network: &Network, routes: &Routes) {
    if routes.too_wide_for_spdp {
        tracing::warn!(
            "the shortest pairs to {:?} need wider tags than the mark has; it gets dmrt's pairs",
            network.name(routes.destination)
        );
    }
}

impl Serialize for Destinations<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let Self { network, planner, wanted, paths } = *self;
        serializer.collect_map(wanted.iter().map(|&to| {
            let routes = planner.routes(to);
            warn_if_too_wide(network, &routes);
            let by_source = |value: &dyn Fn(SwitchId) -> Value| Value::from_iter(sources(network, &routes).map(|source| (network.name(source), value(source))));
            let mut plan = json!({ "tag_bits": routes.tag_bits, "rules": by_source(&|source| json!(routes.rules(source))) });
            if network.routing.scheme.has_pairs() {
                let path = |source, tag| json!({ "tag": tag, "links": routes.path(planner.graph(), source, tag) });
                plan["pairs"] = by_source(&|source| routes.pair(source).into_iter().flatten().map(|tag| path(source, tag)).collect());
            }
            if let Some(most) = paths {
                plan["paths"] = by_source(&|source| optimum(network, planner.graph(), [source, to], most).into_iter().map(|links| json!({ "links": links })).collect());
            }
            (network.name(to), plan)
        }))
    }
}

fn print_routes(
    out: &mut impl Write,
    network: &Network,
    graph: &Graph,
    routes: &Routes,
    most: Option<u16>,
) -> io::Result<()> {
    warn_if_too_wide(network, routes);
    writeln!(out, "\nTo {} ({}-bit tags)\n", network.name(routes.destination), routes.tag_bits)?;
    let bits = |pattern: Pattern| {
        let digit = |bit: u32| {
            if pattern.mask >> bit & 1 == 0 {
                '*'
            } else {
                char::from(b'0' + (pattern.value >> bit & 1) as u8)
            }
        };
        (0..routes.tag_bits.max(1)).rev().map(digit).collect::<String>()
    };
    let tag_bits = |tag: Tag| bits(Pattern { value: tag.0, mask: u16::MAX });

    let (mut paths, mut rules) = (Vec::new(), Vec::new());
    for source in sources(network, routes) {
        let names = || {
            std::iter::once(network.name(source).to_owned()).chain(std::iter::repeat(String::new()))
        };
        let mut tags: Vec<_> =
            routes.pair(source).into_iter().flat_map(|[a, b]| [("a", a), ("b", b)]).collect();
        if tags.iter().all(|(_, tag)| *tag != Tag(0)) {
            tags.push(("default", Tag(0)));
        }
        for ((path, tag), name) in tags.into_iter().zip(names()) {
            let links = routes.path(graph, source, tag);
            let cost = Cost::from_millionths(graph.cost_of(&links));
            paths.push(vec![
                name,
                path.into(),
                tag_bits(tag),
                cost.to_string(),
                network.path_name(source, &links),
            ]);
        }
        let extra = most
            .map(|most| optimum(network, graph, [source, routes.destination], most))
            .unwrap_or_default();
        for (links, rank) in extra.iter().zip(1..) {
            let (name, cost) =
                (format!("{rank} of {}", extra.len()), Cost::from_millionths(graph.cost_of(links)));
            paths.push(vec![
                String::new(),
                name,
                "-".into(),
                cost.to_string(),
                network.path_name(source, links),
            ]);
        }
        for (rule, name) in routes.rules(source).iter().zip(names()) {
            let hops = rule.next.iter().map(|hop| {
                let [near, far] = network.link(hop.link).from(source);
                let retag = hop
                    .set_tag
                    .map(|tag| format!(", new tag {}", tag_bits(tag)))
                    .unwrap_or_default();
                format!("{} (port {}{retag})", network.name(far.switch), near.port)
            });
            rules.push(vec![name, bits(rule.pattern), hops.collect::<Vec<_>>().join(", else ")]);
        }
    }
    output::table(out, &["from", "path", "tag", "cost", "switches"], &paths)?;
    writeln!(out)?;
    output::table(out, &["at", "tags", "next hop"], &rules)?;
    let cut_off = network
        .switch_ids()
        .filter(|&source| source != routes.destination && routes.rules(source).is_empty());
    match cut_off.map(|source| network.name(source)).collect::<Vec<_>>().join(", ") {
        names if names.is_empty() => Ok(()),
        names => writeln!(out, "\nNo route from {names}"),
    }
}
