//! Everything goes wrong at once. `TWINPATH_SEEDS=0..1000` runs more seeds than the few here.

use super::*;
use crate::schedule::AgentChange;

const STORM: Duration = Duration::from_secs(8);

/// Odd seeds run on a mix of targets, where only the BMv2 switches have agents.
fn storm(seed: u64) -> Report {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let scheme = ["spdp", "dmrt", "mrt"][rng.random_range(0..3)];
    let network = twinpath_formats::generate::awkward(seed, 8);
    let network = match seed % 2 {
        0 => write::yaml(&network),
        _ => targets::mixed(&network, seed as usize / 2).to_string(),
    };
    let mut scenario = scenario_on(&network, &format!(
        "routing: {{ scheme: {scheme}, probe_interval: 40ms, path_lifetime: 2s }}\nduration: 10s\nseed: {seed}\nflows:
- {{ name: plain, from: '*', to: '*', spread: true, rate: 30 }}
- {{ name: tags, from: '*', to: '*', spread: true, rate: 30, use: both }}
- {{ name: pinned, from: '*', to: '*', spread: true, rate: 30, use: both, paths: on-demand }}
- {{ name: found, from: '*', to: '*', spread: true, rate: 10, use: both, paths: discovered }}"
    ));
    let (switches, links) = (scenario.network.switches.len(), scenario.network.links.len());
    for _ in 0..12 {
        let (link, switch) = (
            twinpath_model::LinkId::new(rng.random_range(0..links.max(1))),
            SwitchId::new(rng.random_range(0..switches)),
        );
        let changes = match rng.random_range(0..4) {
            0 | 1 if links > 0 => [Change::Cut(link), Change::Restore(link)],
            2 => [Power::Stop, Power::Start].map(|power| Change::Switch(switch, power)),
            _ => [ControllerChange::Stop, ControllerChange::Start].map(Change::Controller),
        };
        let at = STORM.mul_f64(rng.random());
        scenario.events.extend([at, at + SECOND.mul_f64(rng.random())].into_iter().zip(changes));
    }

    for _ in 0..4 {
        let switch = SwitchId::new(rng.random_range(0..switches));
        let fault = [AgentChange::Stop, AgentChange::Pause][rng.random_range(0..2)];
        let changes = [fault, AgentChange::Start].map(|change| Change::Agent(switch, change));
        let at = STORM.mul_f64(rng.random());
        scenario
            .events
            .extend([at, at + 2 * SECOND.mul_f64(rng.random())].into_iter().zip(changes));
    }

    for _ in 0..4 {
        let (switch, at) =
            (SwitchId::new(rng.random_range(0..switches)), STORM.mul_f64(rng.random()));
        let until = at + 2 * SECOND.mul_f64(rng.random());
        scenario
            .events
            .extend([(at, Change::Disconnect(switch)), (until, Change::Reconnect(switch))]);
    }

    let mut simulation = start(&scenario);
    simulation.faults = Faults { delay: 300 * MS, refused: 0.05, broken: 0.02 };
    simulation.run_for(STORM);
    simulation.faults = Faults::default();
    simulation.run_for(20 * SECOND);
    simulation.assert_tables_are_the_plan();
    assert_eq!(
        [Table::ExplicitPath, Table::Encapsulation, Table::PathIdSwap]
            .map(|table| simulation.count(table)),
        [0; 3]
    );
    simulation.conclude()
}

#[test]
fn no_packet_loops_strays_or_doubles_and_the_tables_end_as_planned() {
    for_each_seed(0..25, |seed| drop(storm(seed)));
}

#[test]
fn a_seed_replays_exactly() {
    assert_eq!(storm(3), storm(3));
}
