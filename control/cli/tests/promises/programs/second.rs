//! It uses what e1d8ee4 added.

use std::{fmt::Debug, path::Path};

use twinpath_routing::*;
use twinpath_topology::*;

pub fn run(data: &Path) -> Vec<String> {
    let mut lines = Vec::new();
    let mut say = |what: &dyn Debug| lines.push(format!("{what:?}"));

    let (mut network, mut targets) =
        load_with_options(data, "dual-stack.yaml", 0, &ReadOptions::default()).unwrap();
    let before = (network.clone(), targets.clone());
    say(&network);
    say(&write::json_with_targets(&network, &targets).to_string());
    say(&write::yaml(&network));
    for link in network.link_ids() {
        say(&(targets.mtu(&network, link), targets.bandwidth(&network, link)));
    }
    network.policies.insert(0, Policy::default());
    say(&[0, 1, 2, 3].map(|index| targets.policy_addresses(&network, index)));
    network.host_on(SwitchId(3)).unwrap();
    targets.assign_ip6(&network);
    targets.set_agent_port(&network.switches[1], Port(99));
    for host in &network.hosts {
        say(&(targets.ip6(host), targets.routes(host).collect::<Vec<_>>()));
    }
    say(&changes((&before.0, &before.1), (&network, &targets)));

    let (graph, to) = (Graph::new(&network), SwitchId(0));
    let wary = Planner::for_network(graph.clone(), &network, &targets);
    let steered = Planner::new(graph.clone(), &network.routing).repairing_around_risks(&network);
    for planner in [&wary, &steered] {
        let routes = planner.routes(to);
        say(&(routes.explicit_pairs(), routes.unproven(), planner.pairs_under(&routes)));
        say(&graph.switches().map(|switch| routes.rules(switch)).collect::<Vec<_>>());
        let risks = planner.risks().unwrap();
        say(&risks.ids().map(|risk| (risks.name(risk), risks.links(risk))).collect::<Vec<_>>());
    }
    let cut = Graph::with_links(&network, |link| link != LinkId(0));
    let routes =
        Planner::for_network(cut.clone(), &network, &targets).routes_like(&wary.routes(to));
    say(&cut.switches().map(|from| routes.pair_paths(&cut, from)).collect::<Vec<_>>());

    for disjoint in [Diversity::Node, Diversity::Risk, Diversity::Link] {
        let spec = RoutingOverrides { disjoint: Some(disjoint), ..RoutingOverrides::default() };
        network.configure_with_targets(&mut targets, &spec).unwrap();
        say(&(network.routing.disjoint, targets.diversity(&network), targets.avoids_risks()));
    }
    lines
}
