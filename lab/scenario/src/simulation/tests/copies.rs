//! Duplication over paths that are thin, lossy, small or deaf to IP.

use twinpath_core::{PairCopies, View};

use super::*;

const TWO_LEGS: &str = "links:
- { a: s1, b: s2, delay: 5ms }
- { a: s1, b: s3, delay: 20ms }
- { a: s3, b: s2, delay: 20ms }
";

impl Simulation<'_> {
    fn view(&self) -> View {
        self.controller.as_ref().unwrap().view().unwrap()
    }

    fn copies(&self) -> PairCopies {
        self.view().copies[0].clone()
    }

    /// The links that are avoided though their probes come back, or for losing those too.
    fn doubted(&self) -> Vec<usize> {
        let View { doubts, links, .. } = self.view();
        (0..links.len())
            .filter(|&link| doubts[link] != Default::default() || links[link].is_lossy)
            .collect()
    }
}

fn media(more: &str) -> String {
    format!(
        "flows: [{{ name: media, from: s1, to: s2, rate: 100, size: 1356, use: both, {more} }}]"
    )
}

#[test]
fn one_path_carries_one_copy_and_the_way_there_and_back_loses_nothing() {
    let owners = "hosts:
  h1: { switch: s1 }
  g1: { switch: s2, prefixes: [192.0.2.0/24] }
  g2: { switch: s4, prefixes: [192.0.2.0/24] }";
    // The first link is a bridge, so s0's own rules stay the same.
    let network = format!("{TWO_LEGS}- {{ a: s2, b: s4, cost: 9 }}\n- {{ a: s0, b: s1 }}\n");
    for (hosts, flow) in [
        ("", "from: s1, to: s2"),
        ("", "from: s0, to: s2"),
        ("", "from: s1, to: s2, paths: on-demand"),
        (owners, "from: s1, to: 192.0.2.9"),
    ] {
        for cut in ["s1, s3", "s1, s2"] {
            let rest = format!(
                "duration: 10s\nflows: [{{ name: f, rate: 100, use: both, {flow} }}]
events: [{{ at: 1s, cut: [{cut}] }}, {{ at: 7s, restore: [{cut}] }}]"
            );
            let report = run(&scenario_on(&format!("{network}{hosts}"), &rest));
            assert_lossless(&report);
            assert!(
                (380..=420).contains(&report.drops["duplicate"]),
                "{flow} {cut}: {:?}",
                report.drops
            );
        }
    }
}

#[test]
fn each_path_has_its_own_counts_under_its_links() {
    for (link, lossy) in [(0, vec![LinkId(0)]), (2, vec![LinkId(1), LinkId(2)])] {
        let scenario = scenario_on(TWO_LEGS, &format!("duration: 20s\n{}", media("")));
        let mut simulation = start(&scenario);
        simulation.run_for(3 * SECOND);
        simulation.world.wires[link].ip_loss = 0.05;
        simulation.run_for(10 * SECOND);
        assert_eq!(simulation.doubted(), [link]);
        simulation.run_for(10 * SECOND);
        let PairCopies { sent, paths, .. } = simulation.copies();
        assert_eq!((sent, paths.len()), (2000, 2));
        for path in paths {
            let expected = if path.links == lossy { 50..120 } else { 0..1 };
            assert!(expected.contains(&path.lost), "{path:?}");
            assert!(path.links == lossy || path.received.abs_diff(2000) < 20, "{path:?}");
        }
        assert_lossless(&simulation.conclude());
    }
}

#[test]
fn a_spare_that_is_deaf_to_ip_is_replaced_before_the_cut_that_needs_it() {
    let network = format!("{TWO_LEGS}- {{ a: s1, b: s2, cost: 9 }}");
    let scenario = scenario_on(
        &network,
        &format!("duration: 12m\nrouting: {{ probe_interval: 100ms }}\n{}", media("")),
    );
    let mut simulation = start(&scenario);
    simulation.world.wires[2].ip_loss = 1.0;
    simulation.run_for(8 * SECOND);
    assert_eq!(simulation.doubted(), [2]);
    simulation.change(Change::Cut(LinkId(0)));
    simulation.run_for(5 * SECOND);
    simulation.change(Change::Restore(LinkId(0)));
    simulation.run_for(20 * SECOND);
    // It is tried once more in these eleven minutes.
    let plans = simulation.plans();
    simulation.run_for(11 * 60 * SECOND);
    assert_eq!((simulation.plans() - plans, simulation.doubted()), (2, vec![2]));
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_link_that_is_mended_while_in_use_is_cleared_by_its_copies() {
    let scenario = scenario_on(TWO_LEGS, &format!("duration: 50s\n{}", media("")));
    let mut simulation = start(&scenario);
    for (loss, seconds, doubted) in [(1.0, 8, vec![1]), (0.0, 40, vec![])] {
        simulation.world.wires[1].ip_loss = loss;
        simulation.run_for(seconds * SECOND);
        assert_eq!(simulation.doubted(), doubted);
    }
}

#[test]
fn slow_paths_restarts_and_silent_switches_raise_no_alarm() {
    let events = "events: [{ at: 4s, stop: s2 }, { at: 5s, start: s2 }, { at: 12s, stop: s1 }, { at: 13s, start: s1 },
  { at: 20s, disconnect: s2 }, { at: 26s, reconnect: s2 }, { at: 32s, controller: stop }, { at: 33s, controller: start }]";
    let scenario = scenario_on(
        &TWO_LEGS.replace("20ms", "400ms"),
        &format!("duration: 45s\n{}\n{events}", media("")),
    );
    let mut simulation = start(&scenario);
    for _ in 0..100 {
        simulation.run_for(500 * MS);
        let view = simulation.controller.as_ref().and_then(Controller::view);
        assert!(
            view.iter().flat_map(|view| &view.doubts).all(|doubts| !doubts.loses_copies),
            "{:?}",
            simulation.now
        );
    }
    assert!(simulation.copies().paths.iter().all(|path| path.lost == 0 && path.received > 1000));
}

#[test]
fn a_link_that_shrinks_takes_nothing_from_those_who_can_do_without_it() {
    let flows = "duration: 30s\nflows:
- { name: both, from: s1, to: s2, size: 1400, use: both }
- { name: on-demand, from: s1, to: s2, size: 1400, use: both, paths: on-demand }
- { name: plain, from: s1, to: s2, size: 1400 }
- { name: around, from: s3, to: s2, size: 1400 }";
    for given in ["", ", mtu: 1500"] {
        let scenario = scenario_on(&TWO_LEGS.replace("ms }", &format!("ms{given} }}")), flows);
        let mut simulation = start(&scenario);
        if given.is_empty() {
            simulation.world.wires.iter_mut().for_each(|wire| wire.longest_frame = 1514);
            simulation.nodes.iter_mut().for_each(|node| node.device = None);
            scenario.network.switch_ids().for_each(|id| simulation.power_switch(id, Power::Start));
            simulation.reload(|_| {});
        }
        simulation.run_for(4 * SECOND);
        let mut counted = simulation.world.traffic.mark();
        simulation.world.wires[2].longest_frame = 14 + 1360;
        let mut losses_in = |simulation: &mut Simulation<'_>, seconds: u32| {
            simulation.run_for(seconds * SECOND - 100 * MS);
            let from = std::mem::replace(&mut counted, simulation.world.traffic.mark());
            simulation.run_for(100 * MS);
            let counts = simulation.world.traffic.between(&from, &counted);
            Vec::from_iter(counts.iter().map(|[sent, received]| sent - received))
        };
        assert_eq!(losses_in(&mut simulation, 12)[..3], [0; 3], "{given}");
        assert!(simulation.view().doubts[2].has_shrunk);
        simulation.reload(|_| {});
        assert_eq!(losses_in(&mut simulation, 4), [0; 4], "{given}");
        assert!(simulation.view().doubts[2].has_shrunk);

        // Now the small link is the only way, and the hosts are told so.
        simulation.change(Change::Cut(LinkId(0)));
        assert!(simulation.conclude().drops["too_big"] > 2000, "{given}");
    }
}

#[test]
fn links_keep_to_their_bandwidth() {
    let flow = "duration: 2s\nflows: [{ name: f, from: s1, to: s2, rate: 1000, size: 1228 }]";
    let report = run(&scenario_on("links: [{ a: s1, b: s2, bandwidth: 1Mbit }]", flow));
    assert!((180..=210).contains(&report.flows[0].received), "{:?}", report.flows[0].received);
    assert!(report.overflows["s1 - s2"] >= report.flows[0].lost);
}

#[test]
fn whatever_befalls_one_path_nothing_is_lost_and_the_right_link_is_named() {
    for_each_seed(0..15, |seed| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut network = twinpath_formats::parse(&ring(rng.random_range(3..7), "")).unwrap();
        for link in &mut network.links {
            (link.delay, link.mtu) = (Some(rng.random_range(1..20) * MS), Some(1500));
        }
        let more = ["", "paths: on-demand", "ipv6: true"][rng.random_range(0..3)];
        let rest = format!("duration: 18s\nseed: {seed}\n{}", media(more));
        let scenario = scenario_on(&write::yaml(&network), &rest);
        let (mut simulation, link) = (start(&scenario), rng.random_range(0..network.links.len()));
        simulation.run_for(rng.random_range(0..5000) * MS);
        let wire = &mut simulation.world.wires[link];
        let is_slow = seed % 5 == 0;
        match seed % 5 {
            0 => wire.delay += rng.random_range(10..1500) * MS,
            1 => wire.loss = rng.random_range(0.05..0.5),
            2 => wire.seconds_per_byte = 8.0 / rng.random_range(200e3..900e3),
            3 => wire.longest_frame = rng.random_range(600..1300),
            _ => wire.ip_loss = [1.0, 0.2][rng.random_range(0..2)],
        }
        let mut named = Vec::new();
        for _ in 0..10 {
            simulation.run_for(SECOND);
            named.extend(simulation.doubted());
            assert!(!is_slow || !simulation.view().doubts[link].loses_copies);
            assert!(
                seed % 5 != 2 || simulation.link(link).failures == 0,
                "a full link is called down"
            );
        }
        named.dedup();
        assert!(named == [link] || is_slow && named.is_empty(), "link {link}: {named:?}");
        assert_lossless(&simulation.conclude());
    });
}
