//! Late is not lost: a switch that falls behind makes its links suspect, and never down.

use std::collections::VecDeque;

use twinpath_model::End;
use twinpath_pipeline::frames::probe::{self, ReportKind};

use super::*;

impl Simulation<'_> {
    /// A switch reads no frame for this long. Then it takes those that its queues have kept.
    fn stall(&mut self, switch: SwitchId, time: Duration, kept: f64) {
        for (to, frame) in self.hold_frames(time, |to| to.switch == switch) {
            if self.rng.random_bool(kept) {
                self.hand_over(to, &frame);
            }
        }
    }

    /// Runs for this long, and keeps back the frames for some ports.
    fn hold_frames(
        &mut self,
        time: Duration,
        is_held: impl Fn(End) -> bool,
    ) -> Vec<(End, Vec<u8>)> {
        let (until, mut queued) = (self.now + time, Vec::new());
        while self.now < until {
            let others = [self.queue.next_time(), self.controller.as_ref().unwrap().wake_at()];
            let next = self.world.next_time().unwrap();
            if others.into_iter().flatten().any(|other| other < next.min(until)) {
                self.step();
                continue;
            }
            self.now = next.min(until);
            if next >= until {
                break;
            }
            match self.world.step(next) {
                Some(WorldEvent::Frame(to, frame)) if is_held(to) => queued.push((to, frame)),
                Some(WorldEvent::Frame(to, frame)) => self.hand_over(to, &frame),
                _ => {}
            }
        }
        queued
    }

    /// The switches stall in turn, each time too briefly to be suspected.
    fn keep_busy(&mut self, time: Duration) {
        let until = self.now + time;
        while self.now + 10 * MS < until {
            let switch = SwitchId::new(self.rng.random_range(0..self.nodes.len()));
            self.stall(switch, 3 * MS, 1.0);
        }
    }
}

/// The frames that the triangle's switches take in 20 s.
fn traversals(is_busy: bool) -> f64 {
    let scenario = scenario("network: triangle\nduration: 20s");
    let mut simulation = start(&scenario);
    simulation.keep_busy(20 * SECOND * u32::from(is_busy));
    let report = simulation.conclude();
    assert_eq!(report.link_suspicions, 0);
    report.traversals as f64
}

#[test]
fn a_slow_link_is_revived_at_once_and_its_limit_widens_and_narrows() {
    let scenario = on_triangle("", "");
    let mut simulation = start(&scenario);
    simulation.run_for(200 * MS);
    assert_eq!(simulation.link(0).limits, [30 * MS; 2]);
    for _ in 0..3 {
        simulation.stall(simulation.id("s2"), 80 * MS, 1.0);
        simulation.run_for(30 * MS);
        let link = simulation.link(0);
        assert_eq!((link.state, link.suspicions, link.failures), (Health::Up, 1, 0));
        assert!(link.limits[0] > 80 * MS, "{link:?}");
    }
    simulation.run_for(4 * SECOND);
    assert_eq!(simulation.link(0).limits, [30 * MS; 2]);
    assert_lossless(&simulation.conclude());
}

#[test]
fn a_switch_that_stalls_causes_no_new_plan() {
    for time in [40, 100, 190] {
        let scenario = on_triangle("", "");
        let mut simulation = start(&scenario);
        simulation.run_for(1200 * MS);
        simulation.stall(simulation.id("s2"), time * MS, 1.0);
        let report = simulation.conclude();
        assert_eq!((report.link_suspicions, report.plans), (2, 1), "{time} ms");
        assert_lossless(&report);
    }
}

#[test]
fn a_flood_takes_no_link_down_and_a_cut_in_it_is_still_found() {
    for_each_seed(0..4, |seed| {
        let scenario = scenario(&format!(
            "network: trap\nduration: 70s\nseed: {seed}\nevents: [{{ at: 61s, cut_one_way: [a, b] }}]"
        ));
        let mut simulation = start(&scenario);
        let began = simulation.now;
        let flood_until = |simulation: &mut Simulation, end: u32| {
            while simulation.now < began + end * SECOND {
                let switch = SwitchId::new(simulation.rng.random_range(0..6));
                let time = simulation.rng.random_range(15..120) * MS;
                simulation.stall(switch, time, 0.7);
            }
            simulation.controller.as_ref().unwrap().statistics()
        };
        let after = flood_until(&mut simulation, 60);
        assert!(
            after.link_suspicions > 0 && after.link_failures == 0 && after.plans <= 10,
            "{after:?}"
        );
        assert_eq!(flood_until(&mut simulation, 63).link_failures, 1);
        assert_eq!(simulation.link(1).state, Health::Down);
    });
}

#[test]
fn a_busy_switch_finds_a_cut_under_traffic_as_soon_as_any_other() {
    for (cut, phase) in (0..20).flat_map(|phase| [("cut", phase), ("cut_one_way", phase)]) {
        let scenario = on_triangle("", &format!("{{ at: {}ms, {cut}: [s1, s2] }}", 1500 + phase));
        let mut simulation = start(&scenario);
        simulation.keep_busy(1400 * MS);
        let gap = simulation.conclude().flows[0].longest_gap_ms;
        assert!((20.0..=32.0).contains(&gap), "{cut} at {phase} ms: {gap}");
    }
}

#[test]
fn an_idle_port_of_a_busy_switch_gets_an_eighth_of_the_probes_and_its_cut_is_still_found() {
    let [rested, busy] = [false, true].map(traversals);
    assert!((0.125..0.25).contains(&(busy / rested)), "{busy} of {rested}");

    for phase in 0..80 {
        let scenario = scenario("network: triangle\nduration: 3s");
        let mut simulation = start(&scenario);
        simulation.keep_busy(SECOND);
        simulation.run_for(phase * MS);
        simulation.change(Change::Cut(LinkId::new(0)));
        // Eight rounds until the next probe, and two more for its misses.
        simulation.run_for(101 * MS);
        assert_eq!(simulation.link(0).state, Health::Suspect, "{phase} ms");
    }
}

#[test]
fn traffic_that_comes_to_an_idle_port_meets_its_cut_no_longer_than_any_other() {
    // The flow's repair leads over s1 - s3, which is idle and has only just died too.
    let links = "links: [{ a: s1, b: s2 }, { a: s1, b: s3 }, { a: s3, b: s2 }, \
        { a: s1, b: s4, cost: 2 }, { a: s4, b: s2 }]";
    for phase in (0..80).step_by(3) {
        let at = 1500 + phase;
        let rest = format!(
            "duration: 2s\nrouting: {{ reconverge_delay: 10s }}
flows: [{{ name: f, from: s1, to: s2, rate: 1000 }}]
events: [{{ at: {at}ms, unplug: [s1, s2] }}, {{ at: {at}ms, cut: [s1, s3] }}]"
        );
        let scenario = scenario_on(links, &rest);
        let mut simulation = start(&scenario);
        simulation.keep_busy(1400 * MS);
        let gap = simulation.conclude().flows[0].longest_gap_ms;
        assert!(gap < 37.0, "{gap} ms at {at} ms");
    }
}

#[test]
fn a_port_without_carrier_costs_no_more_frames_than_a_sound_one() {
    let [sound, unplugged] = ["", "{ at: 1s, unplug: [s1, s2] }"].map(|event| {
        run(&scenario(&format!("network: triangle\nduration: 20s\nevents: [{event}]"))).traversals
    });
    assert!(unplugged < sound, "{unplugged} frames, and {sound} with the link");
}

#[test]
fn an_echo_that_was_queued_when_the_carrier_went_revives_the_port_for_a_round_at_most() {
    for (is_busy, delay) in [false, true].into_iter().flat_map(|b| (1..30).map(move |n| (b, 7 * n)))
    {
        let scenario = on_triangle("routing: { reconverge_delay: 10s }", "");
        let mut simulation = start(&scenario);
        simulation.keep_busy(SECOND * u32::from(is_busy));
        simulation.run_for(200 * MS);
        let port = scenario.network.links[0].ends[0];
        let is_echo = |frame: &[u8]| {
            probe::Report::parse(frame)
                .is_some_and(|report| matches!(report.kind, ReportKind::Echo(_)))
        };
        let mut queued = Vec::new();
        while !queued.iter().any(|(_, frame): &(End, Vec<u8>)| is_echo(frame)) {
            queued.extend(simulation.hold_frames(MS, |to| to == port));
        }
        simulation.change(Change::Unplug(LinkId::new(0)));
        simulation.run_for(delay * MS);
        queued.iter().for_each(|(to, frame)| simulation.hand_over(*to, frame));
        let lost = losses(&simulation.conclude())[0];
        assert!((1..=13).contains(&lost), "{lost} lost to an echo {delay} ms late");
    }
}

#[test]
fn a_link_whose_delay_has_stepped_up_narrows_its_limit_and_is_still_found_lossy() {
    let scenario = scenario(
        "network: triangle\nduration: 20s
events: [{ at: 2s, degrade: [s1, s2], loss: 0.05 }, { at: 12s, restore: [s1, s2] }]",
    );
    let mut simulation = start(&scenario);
    let (ends, mut on_the_wire) = (scenario.network.links[0].ends, VecDeque::new());
    let mut run_with_15_ms_more = |simulation: &mut Simulation, milliseconds: u32| {
        for _ in 0..milliseconds {
            on_the_wire.push_back(simulation.hold_frames(MS, |to| ends.contains(&to)));
            let due = on_the_wire.len().saturating_sub(15);
            for (to, frame) in on_the_wire.drain(..due).flatten() {
                simulation.hand_over(to, &frame);
            }
        }
        simulation.link(0)
    };
    simulation.run_for(SECOND);
    let link = run_with_15_ms_more(&mut simulation, 10_000);
    assert_eq!((link.is_lossy, link.failures), (true, 0));
    // The link has been sound again for 7 s. An idle port's limit allows for its probes' pauses.
    let link = run_with_15_ms_more(&mut simulation, 8000);
    assert!(!link.is_lossy && (28 * MS..32 * MS).contains(&link.round_trip), "{link:?}");
    assert!(link.limits.iter().all(|&limit| limit <= 60 * MS), "{link:?}");
}
