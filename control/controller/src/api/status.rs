//! The state of the whole network, for `status` and the metrics.

use std::collections::BTreeMap;

use tonic::Status;
use twinpath_analysis::risks::{self, RiskReport};
use twinpath_core::{CheckedConfig, PairCopies, Plan, SwitchView, View};
use twinpath_model::{Choice, LinkId, Network, Profile, SwitchId};
use twinpath_pipeline::{
    Codec, Counters,
    windows::{Coverage, Window},
};
use twinpath_proto::api::{self, Link, StatusResponse, Switch, UnprotectedPair};
use twinpath_schemes::{Fate, Tag};

use super::{read_all, run_blocking};
use crate::daemon::Daemon;

const MAX_LISTED_PAIRS: usize = 100;

/// `is_counted` says which targets' counters to read.
pub async fn gather(
    daemon: &Daemon,
    is_counted: fn(&Profile) -> bool,
) -> Result<StatusResponse, Status> {
    let (progress, leader) = (daemon.progress().borrow().clone(), daemon.is_leader());
    let counts = read_all(&progress.with_clients(is_counted), Codec::all_counters).await;
    run_blocking(move || {
        let (network, view) = (progress.config.network(), progress.view.as_deref());
        let switches = network.switch_ids().zip(&network.switches).zip(counts).map(
            |((id, switch), counts)| {
                let mut counters = Counters::default();
                progress
                    .config
                    .codec(id)
                    .decode_counters(&counts.unwrap_or_default(), &mut counters);
                let owned = |counts: BTreeMap<&str, u64>| {
                    counts.into_iter().map(|(reason, count)| (reason.to_owned(), count)).collect()
                };
                let SwitchView { is_online, entries, .. } =
                    view.map(|view| view.switches[id.index()]).unwrap_or_default();
                let state = if is_online {
                    "online"
                } else if progress.clients.contains_key(&id) {
                    "connecting"
                } else {
                    "offline"
                };
                Switch {
                    name: switch.name.clone(),
                    address: progress.addresses.get(&id).unwrap_or(&switch.address).clone(),
                    addresses: switch.addresses().cloned().collect(),
                    drained: switch.drained,
                    state: state.into(),
                    problem: progress
                        .problems
                        .get(&id)
                        .filter(|_| !is_online)
                        .cloned()
                        .unwrap_or_default(),
                    entries: entries as u64,
                    drops: owned(counters.drops),
                    detours: owned(counters.detours),
                    agent: view.map(|view| view.agents[id.index()]).unwrap_or_default().to_string(),
                }
            },
        );
        let (mut unprotected_pairs, mut unprotected) = (0, Vec::new());
        for (from, to, why) in view.into_iter().flat_map(|view| exposed(network, view)) {
            unprotected_pairs += 1;
            if unprotected.len() < MAX_LISTED_PAIRS {
                let link = match why {
                    Unprotected::NoRepair(link) => network.link_name(link),
                    Unprotected::NoRoute | Unprotected::Unknown => String::new(),
                };
                unprotected.push(UnprotectedPair {
                    from: network.name(from).into(),
                    to: network.name(to).into(),
                    link,
                    unknown: why == Unprotected::Unknown,
                });
            }
        }
        let (windows, coverage) =
            view.map(|view| windows(&progress.config, view)).unwrap_or_default();
        let risks = view.and_then(|view| {
            let plan = view.plan.as_ref()?;
            let to_switches = &plan.routes[..network.switches.len()];
            RiskReport::new(network, plan.whole_planner(), to_switches)
        });
        let ignored = risks::ignored(network);
        StatusResponse {
            windows,
            copies: view
                .iter()
                .flat_map(|view| view.copies.iter())
                .map(|pair| copies(network, pair))
                .collect(),
            neighbours: view
                .iter()
                .flat_map(|view| &view.neighbours)
                .map(|it| api::Neighbour {
                    lan: network.hosts[it.lan].name.clone(),
                    address: it.address.to_string(),
                    mac: it.mac.to_string(),
                })
                .collect(),
            unavoidable_risks: risks
                .iter()
                .flat_map(|risks| &risks.unavoidable)
                .map(|it| it.risk.clone())
                .collect(),
            risk_report: risks.map(|risks| risks.sentences()).unwrap_or_default(),
            warnings: ignored.into_iter().chain(coverage.warning(network)).collect(),
            converged: view.is_some_and(|view| view.has_converged),
            leader,
            ready: progress.is_ready,
            switches: switches.collect(),
            links: links(network, view),
            unprotected_pairs,
            unprotected,
            plans: progress.statistics.plans,
            updates_written: progress.statistics.updates_written,
            path_computations: progress.statistics.path_computations,
            malformed_discovery_frames: progress.statistics.malformed_discovery_frames,
        }
    })
    .await
}

/// Lists the narrowest windows under the latest plan.
fn windows(config: &CheckedConfig, view: &View) -> (Vec<api::Window>, Coverage) {
    let network = &**config.network();
    let duplicates = network.policies.iter().any(|policy| policy.choice == Choice::Both);
    let Some(plan) = view.plan.as_ref().filter(|_| duplicates) else { return Default::default() };
    let delay =
        |link: LinkId| network.link(link).delay.unwrap_or(view.links[link.index()].round_trip / 2);
    let (mut narrowest, mut coverage) = (Vec::new(), Coverage::default());
    for to in network.switch_ids() {
        let (routes, sizes) = (&plan.routes[to.index()], &view.window_sizes[to.index()]);
        let windows = Window::all_at(network, plan.planner(to), routes, sizes, delay);
        coverage = coverage.merge(Coverage::of(&windows));
        narrowest.extend(windows);
        narrowest.sort_by_cached_key(Window::rate);
        narrowest.truncate(MAX_LISTED_PAIRS);
    }
    let listed = narrowest.iter().map(|window| {
        let [from, to] = window.ends.map(|end| network.name(end).into());
        let skew_us = window.skew.as_micros() as u64;
        api::Window { from, to, slots: window.slots, skew_us, rate: window.rate() }
    });
    (listed.collect(), coverage)
}

pub fn copies(network: &Network, pair: &PairCopies) -> api::PairCopies {
    let paths = pair.paths.iter().map(|path| api::PathCopies {
        name: Vec::from_iter(path.links.iter().map(|&link| network.link_name(link))).join(", "),
        links: path.links.iter().map(|link| link.0).collect(),
        in_use: path.is_in_use,
        received: path.received,
        lost: path.lost,
        behind: path.is_behind,
    });
    let [from, to] = pair.ends.map(|end| network.name(end).into());
    api::PairCopies { from, to, sent: pair.sent, paths: paths.collect() }
}

pub fn links(network: &Network, view: Option<&View>) -> Vec<Link> {
    let links = network.link_ids().map(|id| {
        let [a, b] = network.link(id).switches().map(|end| network.name(end).to_owned());
        let seen = view.map(|view| view.links[id.index()]).unwrap_or_default();
        let [a_port, b_port] = network.link(id).ends.map(|end| end.port.0.into());
        let doubts = view.map(|view| view.doubts[id.index()]).unwrap_or_default();
        Link {
            loses_copies: doubts.loses_copies,
            shrunk: doubts.has_shrunk,
            a_port,
            b_port,
            a,
            b,
            state: seen.state.to_string(),
            failures: seen.failures,
            round_trip_us: seen.round_trip.as_micros() as u64,
            suspicions: seen.suspicions,
            a_limit_us: seen.limits[0].as_micros() as u64,
            b_limit_us: seen.limits[1].as_micros() as u64,
            loss: seen.loss,
            lossy: seen.is_lossy,
            mtu: view.and_then(|view| view.mtus[id.index()]).unwrap_or(0).into(),
        }
    });
    links.collect()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Unprotected {
    NoRoute,
    /// This link of its path has none.
    NoRepair(LinkId),
    /// It follows routes that the controller does not know.
    Unknown,
}

/// The pairs that are not known to survive one more link failure.
pub fn exposed<'a>(
    network: &'a Network,
    view: &'a View,
) -> impl Iterator<Item = (SwitchId, SwitchId, Unprotected)> + 'a {
    let plans = view.plan.iter().flat_map(|plan| network.switch_ids().map(move |to| (plan, to)));
    plans.flat_map(move |(plan, to)| {
        let (routes, graph) = (&plan.routes[to.index()], plan.planner(to).graph());
        // A repair depends only on where it begins, so each switch is tried once.
        let has_repair: Vec<_> = network
            .switch_ids()
            .map(|from| {
                let first = routes.hop(from, Tag(0), |_| true);
                first.is_ok_and(|first| {
                    routes.walk(graph, from, Tag(0), |link| link != first.link).fate
                        == Fate::Delivered
                })
            })
            .collect();
        network.switch_ids().filter(move |&from| from != to).filter_map(move |from| {
            if !plan.is_followed_by([from, to]) {
                return Some((from, to, exposed_on_older_plan(network, plan, [from, to])?));
            }
            let path = routes.path(graph, from, Tag(0));
            let mut hops = path.iter().zip(network.switches_along(from, &path));
            let weak = hops.find(|(_, switch)| !has_repair[switch.index()]).map(|(&link, _)| link);
            let why =
                weak.map(Unprotected::NoRepair).or(path.is_empty().then_some(Unprotected::NoRoute));
            Some((from, to, why?))
        })
    })
}

/// Like [`exposed`], for one pair that stays on routes whose links need not all work.
fn exposed_on_older_plan(
    network: &Network,
    plan: &Plan,
    [from, to]: [SwitchId; 2],
) -> Option<Unprotected> {
    let Some(routes) = plan.routes_from(from, to) else { return Some(Unprotected::Unknown) };
    let walk = |without: Option<LinkId>| {
        let works = |link| Some(link) != without && plan.carries(network, link);
        let walk = routes.walk(plan.planner(to).graph(), from, Tag(0), works);
        (walk.fate == Fate::Delivered).then_some(walk.links)
    };
    let Some(path) = walk(None) else { return Some(Unprotected::NoRoute) };
    path.into_iter().find(|&link| walk(Some(link)).is_none()).map(Unprotected::NoRepair)
}
