//! Late is not lost: a switch that falls behind makes its links suspect, and never down.

use super::*;

impl Simulation<'_> {
    /// A switch reads no frame for this long. Then it takes those that its queues have kept.
    fn stall(&mut self, switch: SwitchId, time: Duration, kept: f64) {
        let (until, mut queued) = (self.now + time, Vec::new());
        while self.now < until {
            let others = [self.queue.next_time(), self.controller.as_ref().unwrap().wake_at()];
            let next = self.world.next_time().unwrap();
            if others.into_iter().flatten().any(|other| other < next) {
                self.step();
                continue;
            }
            self.now = next;
            match self.world.step(next) {
                Some(WorldEvent::Frame(to, frame)) if to.switch == switch => {
                    queued.push((to, frame))
                }
                Some(WorldEvent::Frame(to, frame)) => self.drive(to.switch, |device, now, out| {
                    device.receive(to.port.0, &frame, now, out)
                }),
                _ => {}
            }
        }
        for (to, frame) in queued {
            if self.rng.random_bool(kept) {
                self.drive(switch, |device, now, out| device.receive(to.port.0, &frame, now, out));
            }
        }
    }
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
