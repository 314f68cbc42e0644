//! The schemes and the baselines, side by side on one network.

mod advice;
mod baselines;
mod exposure;
mod page;
mod pairs;
mod state;
mod ti_lfa;
mod trial;

use rand::{SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;
use strum::VariantArray;
use twinpath_model::{Network, Scheme, SwitchId};
use twinpath_pipeline::intact::IntactPlan;

pub use self::{
    advice::Advice,
    exposure::{Exposure, LabelStacks},
    page::page,
    state::State,
    trial::Resilience,
};
use self::{
    baselines::{Facility, Splicing},
    ti_lfa::TiLfa,
    trial::{Planned, Trial},
};

/// About this many pairs are followed through failures: all of them, up to 200 switches.
const PAIR_BUDGET: usize = 40_000;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// If there are any, only these of the built-in schemes, and no baselines.
    pub only: Vec<Scheme>,
    /// Switches that forward on shortest paths, whatever the tag, and repair nothing.
    pub plain: Vec<SwitchId>,
    pub seed: u64,
    /// The other flags that have shaped the network, for the advice to state.
    pub flags: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub name: String,
    pub switches: usize,
    pub links: usize,
    /// What was sampled, in words.
    pub sampling: Vec<String>,
    pub exposure: Exposure,
    pub segment_routing: LabelStacks,
    pub schemes: Vec<Row>,
    pub advice: Advice,
}

#[derive(Debug, Clone, Serialize)]
pub struct Row {
    pub scheme: String,
    /// twinpath cannot run it.
    pub baseline: bool,
    #[serde(flatten)]
    pub resilience: Resilience,
    #[serde(flatten)]
    pub state: State,
}

/// A figure of a row: its key in JSON and CSV, its title, its meaning, and whether it is a share of 1.
pub struct Metric {
    pub key: &'static str,
    pub title: &'static str,
    pub meaning: &'static str,
    pub is_share: bool,
    pub of: fn(&Row) -> Option<f64>,
}

macro_rules! metrics {
    ($($part:ident . $field:ident $title:literal $is_share:literal $meaning:literal,)*) => {
        &[$(Metric { key: stringify!($field), title: $title, meaning: $meaning, is_share: $is_share, of: |row| row.$part.$field }),*]
    };
}

pub const METRICS: &[Metric] = metrics! {
    resilience.link_coverage "link failures survived" true
        "Of the paths that one link's failure breaks while a route is left, the share that local repair mends.",
    resilience.switch_coverage "switch failures survived" true
        "The same when a switch fails.",
    resilience.double_coverage "double failures survived" true
        "The same when two links fail before the controller has recomputed.",
    resilience.risk_coverage "risk-group failures survived" true
        "The same when all links of a shared-risk group fail.",
    resilience.protected_pairs "pairs always repaired" true
        "The pairs of switches that survive every link failure that leaves them a route.",
    resilience.protected_pairs_with_plain "  with the plain switches" true
        "The same when the switches of --plain know only shortest paths.",
    resilience.stretch_mean "stretch, mean" false
        "A path's cost over that of the shortest, while nothing has failed.",
    resilience.stretch_worst "stretch, worst" false
        "The same for the worst pair.",
    resilience.repair_stretch_mean "repaired stretch, mean" false
        "A repaired path's cost over that of the shortest in the intact network.",
    resilience.repair_stretch_worst "repaired stretch, worst" false
        "The same for the worst repair.",
    resilience.prolongation "repaired hops / normal hops" false
        "The mean hops of repaired paths over those of all paths.",
    resilience.capacity_total "capacity needed, total" false
        "The links' worst loads under single link failures, over their loads without. The traffic is the demands, or else uniform.",
    resilience.capacity_busiest "capacity needed, busiest link" false
        "The same for the busiest link.",
    state.rules_mean "rules per switch, mean" false
        "The forwarding rules that a switch holds.",
    state.rules_most "rules per switch, most" false
        "The same for the fullest switch.",
    state.header_bits "header bits" false
        "The bits that a packet needs for its tag or labels.",
    state.repair_labels_mean "repair labels, mean" false
        "The labels that a repair pushes, besides the packet's own.",
    state.repair_labels_most "repair labels, most" false
        "The same for the deepest stack.",
    state.two_next_hops "pairs with two next hops" true
        "The pairs whose first switch has a choice of links.",
    state.next_hops_mean "next hops, mean" false
        "The links that a switch may take towards a destination.",
    state.next_hops_variance "next hops, variance" false
        "How unevenly those are spread.",
    state.routing_efficiency "routing efficiency" false
        "The share of the links that a destination's rules use.",
    state.paths_per_pair "paths per pair" false
        "The paths that a source can choose by its tag.",
    state.tag_density "tag-space density" false
        "Those paths over the tag's values.",
};

impl Metric {
    pub fn show(&self, value: Option<f64>) -> String {
        match value {
            None => "-".into(),
            Some(share) if self.is_share => percent(share),
            Some(value)
                if value >= 100.0
                    || (value.fract() == 0.0
                        && matches!(
                            self.key,
                            "header_bits" | "rules_most" | "repair_labels_most"
                        )) =>
            {
                format!("{value:.0}")
            }
            Some(value) => format!("{value:.2}"),
        }
    }
}

/// A share is rounded down, so that 100% means all.
fn percent(share: f64) -> String {
    format!("{}%", (share * 1000.0 + 1e-9).floor() / 10.0)
}

impl Options {
    fn schemes(&self) -> &[Scheme] {
        if self.only.is_empty() { Scheme::VARIANTS } else { &self.only }
    }

    /// The plan of each scheme, with that of an outside scheme first.
    fn plans(&self, plan: &IntactPlan) -> impl Iterator<Item = IntactPlan> {
        let outside = plan.network().routing.outside.iter().map(|_| plan.under(None));
        outside.chain(self.schemes().iter().map(|&scheme| plan.under(Some(scheme))))
    }

    /// How often [`compare`] reports progress.
    pub fn steps(&self, network: &Network) -> usize {
        let baselines = if self.only.is_empty() { 6 } else { 0 };
        self.schemes().len() + network.routing.outside.iter().len() + baselines
    }
}

/// As many destinations as make `pairs` pairs, or all.
fn some_destinations(network: &Network, pairs: usize, seed: u64) -> Vec<SwitchId> {
    let count = network.switches.len();
    let mut chosen = index::sample(
        &mut ChaCha8Rng::seed_from_u64(seed),
        count,
        (pairs / count).max(2).min(count),
    )
    .into_vec();
    chosen.sort_unstable();
    chosen.into_iter().map(SwitchId::new).collect()
}

pub fn compare(
    name: &str,
    plan: &IntactPlan,
    options: &Options,
    step_done: &dyn Fn(),
) -> Comparison {
    let (network, graph) = (plan.network(), plan.graph());
    let trial =
        Trial::new(network, graph, some_destinations(network, PAIR_BUDGET, options.seed), options);
    let mut schemes = Vec::new();
    let mut add = |scheme: String, baseline, resilience, state| {
        schemes.push(Row { scheme, baseline, resilience, state });
        step_done();
    };
    for plan in options.plans(plan) {
        let scheme = plan.network().routing.scheme_name();
        let planned = Planned::new(&plan, &trial.destinations);
        let resilience = Resilience {
            protected_pairs_with_plain: trial.with_plain(&planned, &options.plain),
            ..trial.run(&planned)
        };
        add(scheme, false, resilience, State::of_scheme(plan.planner(), &planned));
    }
    if options.only.is_empty() {
        for (scheme, around_switches) in [("mpls-link", false), ("mpls-node", true)] {
            let facility = Facility::new(graph, &trial.trees, around_switches);
            add(scheme.into(), true, trial.run(&facility), facility.state());
        }
        for slices in [2, 5] {
            let splicing = Splicing::new(network, graph, &trial.destinations, slices, options.seed);
            add(
                format!("splicing-{slices}"),
                true,
                trial.run(&splicing),
                splicing.state(options.seed),
            );
        }
        for (scheme, around_switches) in [("ti-lfa-link", false), ("ti-lfa-node", true)] {
            let ti_lfa = TiLfa::new(graph, &trial.destinations, &trial.trees, around_switches);
            add(scheme.into(), true, trial.run(&ti_lfa), ti_lfa.state());
        }
    }
    let comparison = Comparison {
        name: name.into(),
        switches: network.switches.len(),
        links: network.links.len(),
        exposure: Exposure::of(network, graph),
        segment_routing: LabelStacks::of(plan.planner(), &trial.destinations),
        sampling: trial.sampling,
        schemes,
        advice: Advice::default(),
    };
    Comparison { advice: comparison.advise(plan, options).unwrap_or_default(), ..comparison }
}

/// `None` if there is nothing to divide by.
fn ratio(part: impl Into<f64>, whole: impl Into<f64>) -> Option<f64> {
    let whole = whole.into();
    (whole > 0.0).then(|| part.into() / whole)
}

fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    ratio(sum, count)
}

fn worst(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().reduce(f64::max)
}
