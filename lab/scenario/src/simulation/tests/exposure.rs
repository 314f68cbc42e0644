//! A large network moves its most exposed destinations first.

use twinpath_formats::generate::{Draws, Shape, generate};

use super::*;

#[test]
fn the_most_exposed_destinations_move_first_and_nothing_is_lost() {
    let shape = Shape::Random { switches: 256, links: 512, connectivity: 2 };
    let network = generate(shape, Draws { max_cost: Some(100), ..Draws::default() }).unwrap();
    // Default probes on 512 links would take minutes to simulate.
    let scenario = scenario_on(
        &write::yaml(&network),
        "routing: { probe_interval: 200ms }\nduration: 4s
flows: [{ name: f, from: '*', to: '*', spread: true, rate: 10, use: both }]",
    );
    let mut simulation = start(&scenario);
    let (graph, plans) = (Graph::new(&network), simulation.plans());
    let cut = network.link_ids().min_by_key(|&link| network.link(link).cost).unwrap();
    // For each destination, the sources whose shortest path crosses the cut in the latest plan.
    let crossing = |simulation: &Simulation<'_>| -> Vec<usize> {
        let plan = simulation.controller.as_ref().unwrap().view().unwrap().plan.unwrap();
        let crosses =
            |to: SwitchId, from| plan.routes[to.index()].path(&graph, from, Tag(0)).contains(&cut);
        let count = |to| network.switch_ids().filter(|&from| crosses(to, from)).count();
        network.switch_ids().map(count).collect()
    };
    let before = crossing(&simulation);

    simulation.change(Change::Cut(cut));
    while simulation.plans() == plans {
        simulation.step();
    }
    let between = crossing(&simulation);
    let worst = before.iter().max().unwrap();
    assert!((1..*worst).contains(between.iter().max().unwrap()), "{before:?}\n{between:?}");

    simulation.run_for(3 * SECOND);
    assert_eq!(crossing(&simulation), [0; 256]);
    assert_lossless(&simulation.conclude());
}
