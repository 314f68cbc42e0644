//! What happens to the network, and when: the file's events, and its random failures.

use std::{collections::BTreeSet, time::Duration};

use rand::{SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use twinpath_formats::yaml::At;
use twinpath_model::{Host, InputError, LinkId, Network, SwitchId};
use twinpath_schemes::{Graph, Tree};

use crate::file::{ControllerChange, EventSpec, FailuresSpec, Power, ScenarioSpec};

const MAX_RANDOM_FAILURES: f64 = 100_000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AgentChange {
    Stop,
    Pause,
    /// This also lets a paused agent go on.
    Start,
}

impl AgentChange {
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Stop => ("stop", "stop_agent"),
            Self::Pause => ("pause", "pause_agent"),
            Self::Start => ("start", "start_agent"),
        }
    }
}

impl ControllerChange {
    fn action(self) -> &'static str {
        match self {
            Self::Stop => "stop_controller",
            Self::Start => "start_controller",
            Self::Freeze => "freeze_controller",
            Self::Vanish => "vanish_controller",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    /// Silently, both ways.
    Cut(LinkId),
    /// Silently, for what this switch sends.
    CutFrom(LinkId, SwitchId),
    /// With loss of carrier.
    Unplug(LinkId),
    /// The link loses this share of its frames, each way.
    Degrade(LinkId, f64),
    Restore(LinkId),
    /// A host's own link loses its carrier, or with `true` gets it back.
    Plug(usize, bool),
    Switch(SwitchId, Power),
    /// The switch forwards on, but the controller cannot reach it.
    Disconnect(SwitchId),
    Reconnect(SwitchId),
    Controller(ControllerChange),
    Agent(SwitchId, AgentChange),
}

impl Change {
    /// Whether it breaks something, and does not mend it.
    pub fn is_failure(self) -> bool {
        !matches!(
            self,
            Self::Restore(_)
                | Self::Plug(_, true)
                | Self::Switch(_, Power::Start)
                | Self::Reconnect(_)
                | Self::Controller(ControllerChange::Start)
                | Self::Agent(_, AgentChange::Start)
        )
    }

    pub fn describe(self, network: &Network) -> String {
        let verb = |power| if power == Power::Stop { "stop" } else { "start" };
        match self {
            Self::Cut(link) => format!("cut {}", network.link_name(link)),
            Self::CutFrom(link, from) => {
                format!("cut {}, one way from {}", network.link_name(link), network.name(from))
            }
            Self::Unplug(link) => format!("unplug {}", network.link_name(link)),
            Self::Degrade(link, loss) => {
                format!("degrade {} by a loss of {loss}", network.link_name(link))
            }
            Self::Agent(switch, change) => {
                format!("{} the agent of {}", change.words().0, network.name(switch))
            }
            Self::Restore(link) => format!("restore {}", network.link_name(link)),
            Self::Plug(host, is_on) => {
                format!("{} {}", if is_on { "restore" } else { "unplug" }, network.hosts[host].name)
            }
            Self::Switch(switch, power) => format!("{} {}", verb(power), network.name(switch)),
            Self::Disconnect(switch) => format!("disconnect {}", network.name(switch)),
            Self::Reconnect(switch) => format!("reconnect {}", network.name(switch)),
            Self::Controller(ControllerChange::Vanish) => "let the controller vanish".into(),
            Self::Controller(change) => format!("{change} the controller"),
        }
    }

    pub fn resolved(self, at: Duration, network: &Network) -> Value {
        let (action, link, switch) = match self {
            Self::Cut(link) => ("cut", Some(link), None),
            Self::CutFrom(link, from) => ("cut_one_way", Some(link), Some(from)),
            Self::Unplug(link) => ("unplug", Some(link), None),
            Self::Degrade(link, _) => ("degrade", Some(link), None),
            Self::Agent(switch, change) => (change.words().1, None, Some(switch)),
            Self::Restore(link) => ("restore", Some(link), None),
            Self::Plug(_, false) => ("unplug_host", None, None),
            Self::Plug(_, true) => ("restore_host", None, None),
            Self::Switch(switch, Power::Stop) => ("stop", None, Some(switch)),
            Self::Switch(switch, Power::Start) => ("start", None, Some(switch)),
            Self::Disconnect(switch) => ("disconnect", None, Some(switch)),
            Self::Reconnect(switch) => ("reconnect", None, Some(switch)),
            Self::Controller(change) => (change.action(), None, None),
        };
        let switch = switch.map(|switch| network.name(switch));
        let mut event =
            json!({ "at_s": at.as_secs_f64(), "action": action, "link": link, "switch": switch });
        if let Self::Degrade(_, loss) = self {
            event["loss"] = loss.into();
        } else if let Self::Plug(host, _) = self {
            event["host"] = network.hosts[host].name.clone().into();
        }
        event
    }
}

pub fn events(
    spec: &ScenarioSpec,
    network: &Network,
    has_agent: impl Fn(SwitchId) -> bool,
    seed: u64,
) -> Result<Vec<(Duration, Change)>, InputError> {
    let duration = spec.duration.value.0;
    let mut given: Vec<_> = spec.events.iter().flatten().collect();
    given.sort_by_key(|event| event.value.at.value.0);
    let mut is_cut = vec![false; network.links.len()];
    let mut events = Vec::new();
    for event in given {
        let at = &event.value.at;
        if at.value.0 > duration {
            return Err(at.error(format!(
                "the event at {} comes after the end, at {}",
                at.value, spec.duration.value
            )));
        }
        for change in changes(event, network, &mut is_cut)? {
            if let Change::Agent(switch, _) = change
                && !has_agent(switch)
            {
                return Err(event.error(format!("switch {:?} has no agent", network.name(switch))));
            }
            events.push((at.value.0, change));
        }
    }
    if let Some(failures) = &spec.failures {
        events.extend(random_failures(&failures.value, network, duration, seed)?);
    }
    events.sort_by_key(|&(at, _)| at);
    Ok(events)
}

/// The links of a shared-risk group.
fn links_of_risk(network: &Network, name: &str, line: u64) -> Result<Vec<LinkId>, InputError> {
    let has_it = |link: &LinkId| network.link(*link).risks.iter().any(|risk| risk == name);
    let links: Vec<_> = network.link_ids().filter(has_it).collect();
    let known: BTreeSet<_> =
        network.links.iter().flat_map(|link| &link.risks).map(String::as_str).collect();
    match (links.is_empty(), known.is_empty()) {
        (false, _) => Ok(links),
        (true, false) => Err(InputError::unknown(line, "risk", name, known)),
        (true, true) => Err(InputError::at(line, format!("unknown risk {name:?}"))
            .help("no link of the network has `risks`")),
    }
}

/// An event makes one change or, for a risk, one for each of its links.
fn changes(
    At { value: spec, line }: &At<EventSpec>,
    network: &Network,
    is_cut: &mut [bool],
) -> Result<Vec<Change>, InputError> {
    // Of parallel links, the first that the event makes a difference to.
    let mut link = |[a, b]: &[String; 2], cuts: bool| {
        let links: Vec<_> =
            network.links_between(network.find(a, *line)?, network.find(b, *line)?).collect();
        let link = links.iter().find(|link| is_cut[link.index()] != cuts).or(links.first());
        let link = *link.ok_or_else(|| {
            InputError::at(*line, format!("there is no link between {a:?} and {b:?}"))
        })?;
        is_cut[link.index()] = cuts;
        Ok::<_, InputError>(link)
    };
    let switch = |name: &String, power| {
        network.find(name, *line).map(|switch| Change::Switch(switch, power))
    };
    let plug = |[a, b]: &[String; 2], is_on| {
        let is_link = network.find(a, 0).and(network.find(b, 0)).is_ok();
        let names = |host: &Host| [host.name.clone(), network.name(host.at.switch).into()];
        let is_named = |host: &Host| names(host).contains(a) && names(host).contains(b) && a != b;
        let host = network.hosts.iter().position(is_named).filter(|_| !is_link);
        host.map(|host| Ok(Change::Plug(host, is_on)))
    };
    let agent = |name: &String, change| {
        network.find(name, *line).map(|switch| Change::Agent(switch, change))
    };
    let loss = match (&spec.degrade, &spec.loss) {
        (Some(_), Some(loss)) => loss.within("loss", 0.0..=1.0)?,
        (None, None) => 0.0,
        _ => {
            let error = InputError::at(*line, "`degrade` and `loss` go together");
            return Err(error.help("as in `{ at: 1s, degrade: [s1, s2], loss: 0.05 }`"));
        }
    };
    let changes = [
        spec.cut.as_ref().map(|ends| link(ends, true).map(Change::Cut)),
        spec.cut_one_way
            .as_ref()
            .map(|ends| Ok(Change::CutFrom(link(ends, true)?, network.find(&ends[0], *line)?))),
        spec.unplug
            .as_ref()
            .map(|ends| plug(ends, false).unwrap_or_else(|| link(ends, true).map(Change::Unplug))),
        spec.degrade.as_ref().map(|ends| link(ends, true).map(|link| Change::Degrade(link, loss))),
        spec.restore
            .as_ref()
            .map(|ends| plug(ends, true).unwrap_or_else(|| link(ends, false).map(Change::Restore))),
        spec.stop.as_ref().map(|name| switch(name, Power::Stop)),
        spec.start.as_ref().map(|name| switch(name, Power::Start)),
        spec.disconnect.as_ref().map(|name| network.find(name, *line).map(Change::Disconnect)),
        spec.reconnect.as_ref().map(|name| network.find(name, *line).map(Change::Reconnect)),
        spec.controller.map(|change| Ok(Change::Controller(change))),
        spec.stop_agent.as_ref().map(|name| agent(name, AgentChange::Stop)),
        spec.pause_agent.as_ref().map(|name| agent(name, AgentChange::Pause)),
        spec.start_agent.as_ref().map(|name| agent(name, AgentChange::Start)),
    ];
    let of_risks = [(&spec.cut_risk, true), (&spec.restore_risk, false)].map(|(name, cuts)| {
        let links = links_of_risk(network, name.as_ref()?, *line);
        links.iter().flatten().for_each(|link| is_cut[link.index()] = cuts);
        let change = if cuts { Change::Cut } else { Change::Restore };
        Some(links.map(|links| links.into_iter().map(change).collect()))
    });
    let single = changes.into_iter().flatten().map(|change| change.map(|change| vec![change]));
    let mut changes = single.chain(of_risks.into_iter().flatten());
    match (changes.next(), changes.next()) {
        (Some(change), None) => change,
        _ => Err(InputError::at(
            *line,
            "an event needs exactly one of cut, cut_one_way, unplug, degrade, restore, cut_risk, restore_risk, stop, start, disconnect, reconnect, controller, stop_agent, pause_agent and start_agent",
        )),
    }
}

/// Cuts each link of the shortest path between `ends` in turn, for half of its turn.
pub fn tour(
    network: &Network,
    [from, to]: [SwitchId; 2],
    duration: Duration,
) -> Vec<(Duration, Change)> {
    const TURN: Duration = Duration::from_secs(8);
    let path = Tree::new(&Graph::new(network), to).path(from);
    let starts = (0..).map(|turn| TURN * turn + TURN / 2).take_while(|&at| at < duration);
    let turns = starts.zip(path.into_iter().cycle());
    turns
        .flat_map(|(at, link)| [(at, Change::Cut(link)), (at + TURN / 2, Change::Restore(link))])
        .collect()
}

fn random_failures(
    spec: &FailuresSpec,
    network: &Network,
    duration: Duration,
    seed: u64,
) -> Result<Vec<(Duration, Change)>, InputError> {
    let every = spec.every.value.0;
    if every.is_zero() || duration.div_duration_f64(every) > MAX_RANDOM_FAILURES {
        return Err(spec.every.error(format!(
            "a failure every {} makes more than {MAX_RANDOM_FAILURES}",
            spec.every.value
        )));
    }
    if every >= duration {
        let (every, line) = (spec.every.value, spec.every.line);
        tracing::warn!(
            line,
            "nothing fails at random: the run ends before the first failure, at {every}"
        );
    }
    let graph = Graph::new(network);
    let parts = |failed: &[usize]| {
        let is_up = |link: LinkId| match spec.switches {
            true => graph.ends(link).iter().all(|end| !failed.contains(&end.index())),
            false => !failed.contains(&link.index()),
        };
        let firsts = graph
            .components(is_up)
            .into_iter()
            .enumerate()
            .filter(|(switch, first)| first.index() == *switch);
        firsts.count() - if spec.switches { failed.len() } else { 0 }
    };
    let changes = |index: usize| match spec.switches {
        true => {
            [Power::Stop, Power::Start].map(|power| Change::Switch(SwitchId::new(index), power))
        }
        false => [Change::Cut(LinkId::new(index)), Change::Restore(LinkId::new(index))],
    };

    let mut rng = ChaCha8Rng::seed_from_u64(!seed);
    let mut candidates: Vec<_> =
        (0..if spec.switches { network.switches.len() } else { network.links.len() }).collect();
    let (mut down, mut events) = (Vec::<(usize, Duration)>::new(), Vec::new());
    for at in (1..).map(|n| every * n).take_while(|&at| at < duration) {
        down.retain(|&(_, until)| until > at);
        let failed: Vec<_> = down.iter().map(|&(index, _)| index).collect();
        candidates.shuffle(&mut rng);
        let may_fail = |index: &&usize| {
            !failed.contains(index)
                && (!spec.survivable || parts(&[&failed[..], &[**index]].concat()) <= parts(&[]))
        };
        if let Some(&index) = candidates
            .iter()
            .find(may_fail)
            .filter(|_| spec.at_most.is_none_or(|most| down.len() < most))
        {
            let ([failure, repair], until) = (changes(index), at + spec.repair_after.0);
            down.push((index, until));
            events.push((at, failure));
            events.extend((until <= duration).then_some((until, repair)));
        }
    }
    Ok(events)
}
