//! Walks table entries under failures, and judges them by what their scheme promises.
//!
//! Every scheme promises to deliver while nothing has failed, and never to loop, except that
//! lfa promises no loop only for a single link. spdp, dmrt and mrt also promise to deliver after
//! any one link failure that leaves a route, and in node mode after any one switch failure.
//!
//! To a prefix with several owners they promise both in either mode, an owner's own link included.
//! An outside scheme need only deliver while nothing has failed.

mod risks;
mod traffic;

use std::collections::BTreeMap;

use ipnet::IpNet;
use itertools::Itertools;
use rayon::prelude::*;
use serde::Serialize;
use twinpath_model::{Disjoint, InputError, LinkId, Network, SwitchId};
use twinpath_pipeline::{
    destinations::{Destinations, Proxy},
    tables::Tables,
    walk::{Forwarding, Owned, Start},
};
use twinpath_schemes::{Fate, Graph, Tag, Walk};

use self::traffic::{AllKinds, Case};
use crate::{
    engine::{Engine, Failure, Outcome, Traffic},
    failures::{Element, Kind, all_sets, elements, sampled_sets, set_count},
    risks::RiskReport,
};

/// Sets of several failures, times pairs of switches: a few minutes' work.
const MAX_CASES: f64 = 5e9;
const MAX_SETS: f64 = 5e6;

#[derive(Debug, Clone, Copy)]
pub struct VerifyOptions {
    pub failures: usize,
    /// Draws this many sets of several failures, instead of trying all.
    pub sample: Option<usize>,
    pub seed: u64,
}

/// The ordered pairs of working switches, over all failure sets of one kind. A pair counts by
/// the worst that happens to any of its traffic.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Tally {
    pub failures: String,
    pub sets: u64,
    pub delivered: u64,
    pub split: u64,
    pub dropped: u64,
    pub looped: u64,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Example {
    pub outcome: Outcome,
    pub breaks_promise: bool,
    pub failed: Vec<String>,
    pub from: String,
    pub to: String,
    /// The address or the prefix that the packet is for, unless its last switch has none.
    pub address: Option<String>,
    pub tag: Tag,
    pub path: Vec<String>,
    pub links: Vec<LinkId>,
    pub fate: Fate,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Verdict {
    pub passed: bool,
    pub scheme: String,
    /// Whether the sets of several failures or the tags are a sample.
    pub sampled: bool,
    /// Whether some pair's flows are hashed onto more paths than were followed.
    pub sampled_tags: bool,
    pub results: Vec<Tally>,
    /// For each kind of failure, the first drop and the first loop.
    pub examples: Vec<Example>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risks: Option<RiskReport>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Intact,
    Link,
    Switch,
    Risk,
    Several(usize),
}

struct FailureSet {
    class: Class,
    elements: Vec<usize>,
}

#[derive(Default)]
struct Findings {
    /// By outcome.
    counts: BTreeMap<Class, [u64; 4]>,
    examples: BTreeMap<(Class, Outcome), Example>,
    has_sampled_tags: bool,
}

impl VerifyOptions {
    pub fn is_sampled(&self) -> bool {
        self.sample.is_some() && self.failures > 1
    }

    /// Refuses, without trying, what would take too long.
    pub fn check(&self, network: &Network) -> Result<(), InputError> {
        let count = elements(network, &Graph::new(network)).len();
        let sets: f64 = (2..=self.failures.min(count)).map(|size| set_count(count, size)).sum();
        let most = MAX_SETS.min(MAX_CASES / (network.switches.len() as f64).powi(2)).floor();
        match self.sample {
            None if sets > most => Err(InputError::new(format!("up to {} failures among {count} links, switches and risk groups make {sets:.3e} sets, too many to try", self.failures))
                .help(format!("add --sample {} to try that many at random, or lower --failures", most.clamp(1.0, 10_000.0)))),
            Some(samples) if samples as f64 > MAX_SETS => Err(InputError::new(format!("--sample is at most {MAX_SETS}"))),
            _ => Ok(()),
        }
    }
}

/// `destination_done` is called once for each switch.
pub fn verify(
    network: &Network,
    tables: &[Tables],
    options: VerifyOptions,
    destination_done: &(dyn Fn() + Sync),
) -> Result<Verdict, InputError> {
    options.check(network)?;
    let forwarding = Forwarding::new(network, tables);
    let elements = elements(network, forwarding.graph());
    let sets = failure_sets(&elements, options);
    let destinations = Destinations::new(network);
    let (mut own, mut shared) = (vec![Vec::new(); network.switches.len()], Vec::new());
    for prefix @ (_, owners) in forwarding.prefixes(&destinations) {
        match *owners {
            [only] => own[network.hosts[only].at.switch.index()].push(prefix),
            _ => shared.push(prefix),
        }
    }
    let check = |index| {
        let destination = SwitchId::new(index);
        let traffic =
            AllKinds::new(network, destination, forwarding.towards_each(destination, &own[index]));
        let findings = Findings::of(network, forwarding.graph(), &traffic, &elements, &sets);
        destination_done();
        findings
    };
    let findings = (0..network.switches.len())
        .into_par_iter()
        .map(check)
        .reduce(Findings::default, Findings::merge);
    let mut verdict = judge(network, &sets, findings, options);
    for proxy in &destinations.proxies {
        let prefixes: Vec<_> =
            shared.iter().copied().filter(|(_, owners)| *owners == proxy.owners).collect();
        verdict.add_shared(network, (proxy, &prefixes), tables, options);
    }
    Ok(verdict)
}

impl Verdict {
    /// Adds rows for the prefixes that `proxy` stands for.
    fn add_shared(
        &mut self,
        network: &Network,
        (proxy, prefixes): (&Proxy, &[Owned<'_>]),
        tables: &[Tables],
        options: VerifyOptions,
    ) {
        let (node, network) = (SwitchId::new(network.switches.len()), &proxy.alone_in(network));
        let forwarding = Forwarding::new(network, tables);
        let mut elements = elements(network, forwarding.graph());
        elements.retain(|element| element.kind != Kind::Switch(node));
        let (sets, towards) =
            (failure_sets(&elements, options), forwarding.towards_each(node, prefixes));
        let traffic = AllKinds::new(network, node, towards);
        let findings = Findings::of(network, forwarding.graph(), &traffic, &elements, &sets);
        let own = judge(network, &sets, findings, options);
        self.passed &= own.passed;
        self.sampled |= own.sampled;
        self.sampled_tags |= own.sampled_tags;
        self.results.extend(own.results.into_iter().map(|tally| Tally {
            failures: format!("{}, to {}", tally.failures, network.name(node)),
            ..tally
        }));
        self.examples.extend(own.examples);
        self.examples.sort_by_key(|example| !example.breaks_promise);
    }
}

fn judge(
    network: &Network,
    sets: &[FailureSet],
    findings: Findings,
    options: VerifyOptions,
) -> Verdict {
    let set_counts = sets.iter().map(|set| set.class).sorted().dedup_with_count();
    let results = set_counts.map(|(sets, class)| {
        let [delivered, split, dropped, looped] =
            findings.counts.get(&class).copied().unwrap_or_default();
        Tally { failures: class.name(), sets: sets as u64, delivered, split, dropped, looped }
    });
    Verdict {
        passed: !findings.examples.values().any(|example| example.breaks_promise),
        scheme: network.routing.scheme_name(),
        sampled: options.is_sampled() || findings.has_sampled_tags,
        sampled_tags: findings.has_sampled_tags,
        results: results.collect(),
        examples: findings
            .examples
            .into_values()
            .sorted_by_key(|example| !example.breaks_promise)
            .collect(),
        risks: None,
    }
}

fn failure_sets(elements: &[Element], options: VerifyOptions) -> Vec<FailureSet> {
    let (count, most) = (elements.len(), options.failures.min(elements.len()));
    let sets: Vec<_> = match options.sample.filter(|_| most > 1) {
        Some(samples) => (0..=1)
            .flat_map(|size| all_sets(count, size))
            .chain(sampled_sets(count, 2..=most, samples, options.seed))
            .collect(),
        None => (0..=most).flat_map(|size| all_sets(count, size)).collect(),
    };
    let class = |set: &[usize]| match set {
        [] => Class::Intact,
        &[only] => match elements[only].kind {
            Kind::Link(_) => Class::Link,
            Kind::Switch(_) => Class::Switch,
            Kind::Risk(_) => Class::Risk,
        },
        _ => Class::Several(set.len()),
    };
    sets.into_iter().map(|elements| FailureSet { class: class(&elements), elements }).collect()
}

impl Class {
    fn name(self) -> String {
        match self {
            Self::Intact => "none".into(),
            Self::Link => "one link".into(),
            Self::Switch => "one switch".into(),
            Self::Risk => "one risk group".into(),
            Self::Several(size) => format!("{size} at once"),
        }
    }

    fn forbids(self, outcome: Outcome, network: &Network) -> bool {
        let routing = &network.routing;
        match (outcome, self) {
            (Outcome::Delivered | Outcome::Split, _) => false,
            (_, Self::Intact) => true,
            (Outcome::Looped, _) => routing.outside.is_none(),
            (Outcome::Dropped, Self::Link) => routing.promises_pairs(),
            (Outcome::Dropped, Self::Switch) => {
                routing.promises_pairs() && routing.disjoint == Disjoint::Node
            }
            (Outcome::Dropped, _) => false,
        }
    }
}

impl Findings {
    /// Those for one destination.
    fn of(
        network: &Network,
        graph: &Graph,
        traffic: &AllKinds<'_>,
        elements: &[Element],
        sets: &[FailureSet],
    ) -> Self {
        let sources =
            (0..network.switches.len()).filter(|&flow| flow != traffic.destination.index());
        let engine = Engine::new(graph, traffic, sources);
        let (mut findings, mut failure) = (Self::default(), Failure::none(graph));
        for set in sets {
            let failed = || set.elements.iter().map(|&index| &elements[index]);
            failure.set(failed());
            if failure.stopped.contains(&traffic.destination) {
                continue;
            }
            let counts = findings.counts.entry(set.class).or_default();
            counts[Outcome::Delivered as usize] +=
                (network.switches.len() - 1 - failure.stopped.len()) as u64;
            for (flow, outcome, walk) in engine.under(&failure) {
                counts[Outcome::Delivered as usize] -= 1;
                counts[outcome as usize] += 1;
                if outcome >= Outcome::Dropped {
                    findings.examples.entry((set.class, outcome)).or_insert_with(|| {
                        let Case { prefix, start, .. } =
                            traffic.worst(flow, |link| failure.is_up(link));
                        Example {
                            outcome,
                            address: prefix.map(shortest_form),
                            breaks_promise: set.class.forbids(outcome, network),
                            failed: failed().map(|element| element.name(network)).collect(),
                            ..Example::of_drop(network, traffic.ends(flow), start, walk)
                        }
                    });
                }
            }
        }
        Self { has_sampled_tags: traffic.is_sampled.get(), ..findings }
    }

    fn merge(mut self, later: Self) -> Self {
        self.has_sampled_tags |= later.has_sampled_tags;
        for (class, counts) in later.counts {
            self.counts
                .entry(class)
                .or_default()
                .iter_mut()
                .zip(counts)
                .for_each(|(sum, count)| *sum += count);
        }
        for (key, example) in later.examples {
            self.examples.entry(key).or_insert(example);
        }
        self
    }
}

fn shortest_form(prefix: IpNet) -> String {
    match prefix.prefix_len() == prefix.max_prefix_len() {
        true => prefix.addr().to_string(),
        false => prefix.to_string(),
    }
}

impl Example {
    /// Nothing is said yet of what has failed. A copy on an explicit path has tag 0.
    fn of_drop(network: &Network, [from, to]: [SwitchId; 2], start: Start, walk: Walk) -> Self {
        let switches = network.switches_along(from, &walk.links);
        Self {
            outcome: Outcome::Dropped,
            breaks_promise: false,
            failed: Vec::new(),
            from: network.name(from).into(),
            to: network.name(to).into(),
            address: None,
            tag: start.tag().unwrap_or_default(),
            path: switches.into_iter().map(|switch| network.name(switch).into()).collect(),
            links: walk.links,
            fate: walk.fate,
        }
    }
}
