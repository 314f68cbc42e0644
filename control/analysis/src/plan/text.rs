//! A plan as text.

use std::io::{self, Write};

use itertools::Itertools;
use twinpath_model::{Cost, Network};
use twinpath_schemes::{Graph, Pattern, Routes, Tag};

use super::{Planned, Request, Totals, optimum, sources, warn_if_too_wide};
use crate::table;

impl Request<'_> {
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let (network, planned) = (self.network(), self.planned());
        let (routing, switches, links) =
            (&network.routing, network.switches.len(), network.links.len());
        writeln!(
            out,
            "{switches} switches, {links} links; scheme {}, {}-disjoint",
            routing.scheme_name(),
            routing.disjoint
        )?;
        self.write_routes(out, &planned)?;
        let mut notes = planned.risks().map(|risks| risks.sentences()).unwrap_or_default();
        notes.extend(
            planned
                .narrowest_window()
                .map(|narrowest| format!("At the least, {}.", narrowest.describe(network))),
        );
        if notes.is_empty() { Ok(()) } else { writeln!(out, "\n{}", notes.join("\n")) }
    }

    fn write_routes(&self, out: &mut dyn Write, planned: &Planned<'_>) -> io::Result<()> {
        let network = self.network();
        let Some(Totals { destinations, reachable_pairs, rules, tag_bits, disjoint_paths }) =
            self.totals(planned)
        else {
            self.destinations().try_for_each(|to| {
                print_routes(out, network, self.plan.graph(), &planned.routes(to), self.paths)
            })?;
            return self.shared().try_for_each(|(proxy, alone, routes)| {
                let prefixes = proxy.prefixes.iter().join(", ");
                let owners = proxy.owners.iter().map(|&host| &network.hosts[host].name).join(", ");
                writeln!(out, "\nShared by {owners}: {prefixes}")?;
                print_routes(out, alone.network(), alone.graph(), &routes, self.paths)
            });
        };
        disjoint_paths.iter().try_for_each(|count| writeln!(out, "{count} disjoint paths"))?;
        writeln!(
            out,
            "{destinations} destinations, {reachable_pairs} reachable pairs, {rules} rules, tags of at most {tag_bits} bits"
        )
    }
}

fn print_routes(
    out: &mut dyn Write,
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
        let by_tag = |name, tag| (name, Some(tag), routes.path(graph, source, tag));
        let mut taken = match (routes.explicit_pairs().get(&source), routes.pair(source)) {
            (Some([a, b]), _) => vec![("a", None, a.clone()), ("b", None, b.clone())],
            (None, Some([a, b])) => vec![by_tag("a", a), by_tag("b", b)],
            (None, None) => Vec::new(),
        };
        if taken.iter().all(|(_, tag, _)| *tag != Some(Tag(0))) {
            taken.push(by_tag("default", Tag(0)));
        }
        for ((path, tag, links), name) in taken.into_iter().zip(names()) {
            let cost = Cost::from_millionths(graph.cost_of(&links));
            paths.push(vec![
                name,
                path.into(),
                tag.map_or("path ID".into(), tag_bits),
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
    table(out, &["from", "path", "tag", "cost", "switches"], &paths)?;
    writeln!(out)?;
    table(out, &["at", "tags", "next hop"], &rules)?;
    let cut_off = network
        .switch_ids()
        .filter(|&source| source != routes.destination && routes.rules(source).is_empty());
    match cut_off.map(|source| network.name(source)).collect::<Vec<_>>().join(", ") {
        names if names.is_empty() => Ok(()),
        names => writeln!(out, "\nNo route from {names}"),
    }
}
