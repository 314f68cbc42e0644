//! It uses only what dca4510 exported.

use std::{fmt::Debug, path::Path};

use twinpath_routing::{discovery::*, *};
use twinpath_topology::*;

pub fn run(data: &Path) -> Vec<String> {
    let mut lines = Vec::new();
    let mut say = |what: &dyn Debug| lines.push(format!("{what:?}"));

    let (mut network, targets) = load_with_targets(data, "network.yaml", 0).unwrap();
    say(&network);
    say(&write::yaml_with_targets(&network, &targets));
    for switch in &network.switches {
        let target = targets.of(switch);
        say(&(target.name, target.profile.kind, target.renumbered().collect::<Vec<_>>()));
    }
    say(&network.owner_of([192, 0, 2, 1].into()).map(|host| &host.name));
    say(&(network.link_name(LinkId(5)), network.cabled_ports(), network.find("s9", 3)));
    let before = network.clone();
    say(&network.host_on(SwitchId(4)).map(|host| network.hosts[host].clone()));
    network.set_costs(CostModel::Distance).unwrap();
    network.keep_core().unwrap();
    let scheme = Some(Scheme::Lfa.into());
    network.configure(&RoutingSpec { scheme, ..RoutingSpec::default() }).unwrap();
    say(&(before.changes_to(&network), network.check_policies()));
    say(&(write::dot(&network), write::graphml(&network)));
    say(&serde_json::to_string(&network.policies).unwrap());
    say(&yaml::parse::<Policy>("{ match: { dst: 10.0.0.1, dst_port: 9 }, use: both }"));
    say(&parse("links: [{ a: x, b: x }]").err());
    say(&write::json(&generate::awkward(3, 5)).to_string());

    let network = load("polska").unwrap();
    let (graph, [from, to]) = (Graph::new(&network), [SwitchId(0), SwitchId(7)]);
    say(&(
        network.km(LinkId(2)),
        Tree::new(&graph, to).path(from),
        graph.single_points_of_failure(),
    ));
    say(&(
        disjoint_paths(&graph, [from, to], 3, Disjoint::Node),
        choose_root(&graph, RootChoice::Central),
    ));
    for scheme in
        [Scheme::Spdp, Scheme::Dmrt, Scheme::Mrt, Scheme::Anhor, Scheme::Lfa, Scheme::Ecmp]
    {
        let planner = Planner::new(graph.clone(), &Routing { scheme, ..Routing::default() });
        let routes = planner.routes(to);
        let path = routes.path(&graph, from, Tag(0));
        say(&(
            scheme,
            routes.hashed,
            &path,
            routes.walk(&graph, from, Tag(0), |link| link != path[0]).fate,
        ));
        say(&routes.pair(from).map(|tags| tags.map(|tag| routes.path(&graph, from, tag))));
    }
    let timed = timed_graph(&network, |link| nominal_delay(&network, link));
    let found = simulate(&network, &timed, |_| |_, _, delay| [delay]);
    say(&(found.path_count(), &found.paths[&[from, to]], References::of(&network, &timed)));
    lines
}
