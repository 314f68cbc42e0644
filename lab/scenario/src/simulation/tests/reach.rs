//! Switches go out of reach while links, switches, owners and agents fail and the controller restarts.
//! Flows are judged by the graph alone. `TWINPATH_SEEDS` runs more seeds.

use std::collections::{BTreeMap, BTreeSet};

use twinpath_model::Cost;

use super::*;
use crate::schedule::AgentChange;

const BURSTS: usize = 5;
/// A flow that can be routed has recovered this long after the last event.
const BOUND: Duration = Duration::from_secs(6);
const WATCH: Duration = Duration::from_millis(400);
const SHARED: &str = "192.0.2.0/24";

#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Change(Change),
    /// The file is reloaded with this link's cost raised.
    Reload(LinkId),
}

#[derive(Debug, Clone, Default, PartialEq)]
struct Damage {
    cut: BTreeSet<LinkId>,
    stopped: BTreeSet<SwitchId>,
    unplugged: BTreeSet<usize>,
}

/// What has been done to the network. Host `i` is on switch `i`.
#[derive(Debug, Clone, Default)]
struct Truth {
    damage: Damage,
    agentless: BTreeSet<SwitchId>,
    /// The switches out of reach, each with the damage that it was programmed for, if that is certain.
    absent: BTreeMap<SwitchId, Option<Damage>>,
    /// The switches that the controller has had time to program since they last started.
    programmed: BTreeSet<SwitchId>,
    /// The damage at the end of the last burst, until there is more.
    settled: Option<Damage>,
}

impl Truth {
    fn is_online(&self, switch: SwitchId) -> bool {
        !self.damage.stopped.contains(&switch) && !self.absent.contains_key(&switch)
    }

    fn note(&mut self, step: Step) {
        let Damage { cut, stopped, unplugged } = &mut self.damage;
        match step {
            Step::Change(Change::Cut(link)) => drop(cut.insert(link)),
            Step::Change(Change::Restore(link)) => drop(cut.remove(&link)),
            Step::Change(Change::Plug(host, false)) => drop(unplugged.insert(host)),
            Step::Change(Change::Plug(host, true)) => drop(unplugged.remove(&host)),
            Step::Change(Change::Switch(switch, Power::Start)) => drop(stopped.remove(&switch)),
            Step::Change(Change::Switch(switch, Power::Stop)) => {
                stopped.insert(switch);
                self.programmed.remove(&switch);
            }
            Step::Change(Change::Agent(switch, AgentChange::Start)) => {
                self.agentless.remove(&switch);
            }
            Step::Change(Change::Agent(switch, _)) => drop(self.agentless.insert(switch)),
            Step::Change(Change::Disconnect(switch)) => {
                // It has routes through another absent switch only as far as that one has.
                let is_shared = self.absent.values().all(|known| *known == self.settled);
                self.absent.insert(switch, self.settled.clone().filter(|_| is_shared));
            }
            Step::Change(Change::Reconnect(switch)) => {
                self.absent.remove(&switch);
                self.settled = None;
            }
            // A controller cannot work out the routes of a file that it has never read.
            Step::Reload(_) => {
                self.absent.values_mut().for_each(|damage| *damage = None);
                self.settled = None;
            }
            Step::Change(_) => {}
        }
        self.settled.take_if(|settled| *settled != self.damage);
    }

    /// Whether packets from `from` must reach `to`. They can be routed through the switches that are
    /// online, and through the absent ones too while the network is as those last knew it.
    fn joins(&self, network: &Network, [from, to]: [SwitchId; 2]) -> bool {
        let is_as_known = self.absent.iter().all(|(switch, known)| {
            known.as_ref() == Some(&self.damage) && self.programmed.contains(switch)
        });
        let carries = |switch: SwitchId| {
            self.is_online(switch) || is_as_known && self.programmed.contains(&switch)
        };
        let takes_part =
            |switch: SwitchId| carries(switch) || switch == to && self.programmed.contains(&to);
        let parts = Graph::new(network).components(|link| {
            !self.damage.cut.contains(&link)
                && network.link(link).switches().into_iter().all(takes_part)
        });
        carries(from) && takes_part(to) && parts[from.index()] == parts[to.index()]
    }

    /// Only an agent sees that an owner is unplugged, and only an online switch can say so.
    fn joins_an_owner(&self, network: &Network, from: SwitchId, owners: &[usize]) -> bool {
        let is_plugged = |owner: &usize| !self.damage.unplugged.contains(owner);
        let is_watched = |owner| self.is_online(owner) && !self.agentless.contains(&owner);
        owners.iter().all(|owner| is_plugged(owner) || is_watched(SwitchId::new(*owner)))
            && owners.iter().filter(|owner| is_plugged(owner)).any(|&owner| {
                let last = SwitchId::new(owner);
                self.is_online(last) && self.joins(network, [from, last])
            })
    }
}

/// A ring with a few chords, in which two hosts own one prefix.
fn draw_scenario(rng: &mut ChaCha8Rng) -> (Scenario, [usize; 2]) {
    let count = rng.random_range(4..8);
    let two = |rng: &mut ChaCha8Rng| rand::seq::index::sample(rng, count, 2).into_vec();
    let mut network = String::from("links:\n");
    let chords: Vec<_> = (0..rng.random_range(0..3)).map(|_| two(rng)).collect();
    for ends in (0..count).map(|i| vec![i, (i + 1) % count]).chain(chords) {
        let cost = rng.random_range(1..4);
        network += &format!("- {{ a: s{}, b: s{}, cost: {cost} }}\n", ends[0], ends[1]);
    }
    let owners = two(rng);
    network += "hosts:\n";
    for i in 0..count {
        let prefixes = if owners.contains(&i) { SHARED } else { "" };
        network += &format!("  h{i}: {{ switch: s{i}, prefixes: [{prefixes}] }}\n");
    }
    let kinds = ["", "use: both", "use: both, paths: on-demand", "use: b"];
    let kinds = &kinds[..rng.random_range(3..5)];
    let mut flows = String::new();
    for pair in 0..4 {
        let ends = two(rng);
        let is_to_owners = pair == 0 && !owners.contains(&ends[0]);
        let to = if is_to_owners { "192.0.2.7".into() } else { format!("s{}", ends[1]) };
        for (index, kind) in kinds.iter().enumerate() {
            let ends = format!("from: s{}, to: {to}", ends[0]);
            flows += &format!("- {{ name: f{pair}-{index}, {ends}, rate: 10, {kind} }}\n");
        }
    }
    let scheme = ["spdp", "dmrt", "mrt"][rng.random_range(0..3)];
    let rest = format!(
        "routing: {{ scheme: {scheme}, probe_interval: 80ms, path_lifetime: 4s }}
agents: {}\nduration: 100s\nflows:\n{flows}",
        rng.random_bool(0.7)
    );
    (scenario_on(&network, &rest), [owners[0], owners[1]])
}

/// Draws a few events that follow one another closely, each after a pause.
fn draw_burst(
    scenario: &Scenario,
    owners: [usize; 2],
    mut truth: Truth,
    rng: &mut ChaCha8Rng,
) -> Vec<(Duration, Step)> {
    let network = &scenario.network;
    let mut steps = Vec::new();
    for _ in 0..rng.random_range(1..3) {
        let link = LinkId::new(rng.random_range(0..network.links.len()));
        let switch = SwitchId::new(rng.random_range(0..network.switches.len()));
        let (owner, undoes) = (owners[rng.random_range(0..2)], rng.random_bool(0.6));
        let Truth { damage: Damage { cut, stopped, unplugged }, absent, agentless, .. } = &truth;
        let change = match rng.random_range(0..12) {
            _ if absent.is_empty() && rng.random() => Change::Disconnect(switch),
            0 if absent.len() < 2 && truth.is_online(switch) => Change::Disconnect(switch),
            1 => Change::Reconnect(absent.keys().next().copied().unwrap_or(switch)),
            2..5 if undoes && !cut.is_empty() => Change::Restore(*cut.first().unwrap()),
            2..5 => Change::Cut(link),
            5..8 => stopped.first().map_or(Change::Switch(switch, Power::Stop), |&switch| {
                Change::Switch(switch, Power::Start)
            }),
            8 | 9 => Change::Plug(owner, unplugged.contains(&owner)),
            10 if scenario.has_agents => {
                let switch = if undoes { SwitchId::new(owner) } else { switch };
                let starts = agentless.contains(&switch);
                Change::Agent(switch, if starts { AgentChange::Start } else { AgentChange::Stop })
            }
            11 if !undoes => {
                steps.push(Step::Reload(link));
                continue;
            }
            _ => continue,
        };
        truth.note(Step::Change(change));
        steps.push(Step::Change(change));
    }
    if rng.random_bool(0.4) {
        let stop = rng.random_range(0..=steps.len());
        steps.insert(stop, Step::Change(Change::Controller(ControllerChange::Stop)));
        let start = rng.random_range(stop + 1..=steps.len());
        steps.insert(start, Step::Change(Change::Controller(ControllerChange::Start)));
    }
    steps.into_iter().map(|step| (3 * SECOND.mul_f64(rng.random::<f64>().powi(3)), step)).collect()
}

/// Runs for `time`, and gives the packets that each flow has lost in it.
fn losses_in(simulation: &mut Simulation<'_>, time: Duration) -> Vec<u64> {
    let from = simulation.world.traffic.mark();
    simulation.run_for(time);
    let until = simulation.world.traffic.mark();
    simulation.run_for(20 * MS);
    let counts = simulation.world.traffic.between(&from, &until);
    counts.into_iter().map(|[sent, arrived]| sent - arrived).collect()
}

/// Plays a seed's bursts and, if a switch is then absent, one more cut, before which the controller may
/// restart. Gives what each flow loses to that cut.
fn play(seed: u64, restarts: bool) -> Option<Vec<(String, u64)>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (scenario, owners) = draw_scenario(&mut rng);
    let (network, mut simulation) = (&scenario.network, start(&scenario));
    let mut truth = Truth { settled: Some(Damage::default()), ..Truth::default() };
    truth.programmed.extend(network.switch_ids());
    truth.agentless.extend(network.switch_ids().filter(|_| !scenario.has_agents));
    println!("{}agents: {}", write::yaml(network), scenario.has_agents);
    // A first switch needs the controller once, to get a flow its on-demand path.
    simulation.run_for(WATCH);
    for _ in 0..BURSTS {
        for (pause, step) in draw_burst(&scenario, owners, truth.clone(), &mut rng) {
            simulation.run_for(pause);
            println!("{:.2?}: {step:?}", simulation.now);
            truth.note(step);
            match step {
                Step::Change(change) => simulation.change(change),
                Step::Reload(link) => simulation.reload(|network| {
                    let cost = &mut network.links[link.index()].cost;
                    *cost = Cost::from_millionths(3 * cost.millionths());
                }),
            }
        }
        simulation.run_for(BOUND);
        let online: Vec<_> = network.switch_ids().filter(|&id| truth.is_online(id)).collect();
        truth.programmed.extend(online);
        truth.settled = Some(truth.damage.clone());
        for (flow, lost) in scenario.flows.iter().zip(losses_in(&mut simulation, WATCH)) {
            let (from, to) = flow.streams[0];
            let is_plugged = |host| !truth.damage.unplugged.contains(&host);
            let is_joined = match to.filter(|_| flow.address.is_none()) {
                Some(to) => is_plugged(to) && truth.joins(network, [from, to].map(SwitchId::new)),
                None => truth.joins_an_owner(network, SwitchId::new(from), &owners),
            };
            assert!(
                lost == 0 || !is_joined || !is_plugged(from),
                "{} from s{from} to {to:?} has not recovered at {:.2?}: {truth:?}",
                flow.name,
                simulation.now
            );
        }
    }
    truth.absent.keys().next()?;
    if restarts {
        simulation.reload(|_| {});
    }
    simulation.run_for(BOUND);
    let link = LinkId::new(rng.random_range(0..network.links.len()));
    println!("{:.2?}: the last cut, of {link:?}", simulation.now);
    simulation.change(Change::Cut(link));
    let losses = scenario.flows.iter().zip(losses_in(&mut simulation, 2 * SECOND));
    let duplicated = losses.filter(|(flow, _)| flow.choice == Choice::Both);
    let losses = duplicated.map(|(flow, lost)| (format!("{} {:?}", flow.name, flow.streams), lost));
    let losses = losses.collect();
    assert_sound(&simulation.report().unwrap());
    Some(losses)
}

#[test]
fn flows_that_can_be_routed_recover_and_a_restart_costs_no_protection() {
    for_each_seed(0..16, |seed| {
        let Some(after_restart) = play(seed, true) else { return };
        if after_restart.iter().any(|(_, lost)| *lost > 0) {
            for ((flow, lost), (_, without)) in after_restart.iter().zip(play(seed, false).unwrap())
            {
                assert!(*lost == 0 || without > 0, "{flow} loses {lost} because of the restart");
            }
        }
    });
}
