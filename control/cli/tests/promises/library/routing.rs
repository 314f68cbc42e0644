//! The exports of `twinpath-routing`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::{Debug, Display},
    hash::Hash,
    time::Duration,
};

use serde::Serialize;
use smallvec::SmallVec;
use twinpath_routing::{discovery::*, *};
use twinpath_topology::{
    Disjoint, InputError, LinkId, Network, Port, RootChoice, Routing, SwitchId, Targets,
};

type IsUp = fn(LinkId) -> bool;
type Links = Vec<LinkId>;
type Wire = fn(LinkId, Duration, Duration) -> Vec<Duration>;

signatures! {
    disjoint_paths => fn(&Graph, [SwitchId; 2], usize, Disjoint) -> Vec<Links>;
    choose_root => fn(&Graph, RootChoice) -> SwitchId;

    Graph::new => fn(&Network) -> Graph;
    Graph::with_links => fn(&Network, IsUp) -> Graph;
    Graph::with_costs => fn(&Network, fn(LinkId) -> Option<u64>) -> Graph;
    Graph::switch_count => fn(&Graph) -> usize;
    Graph::link_count => fn(&Graph) -> usize;
    Graph::steps => fn(&Graph, SwitchId) -> &[Step];
    Graph::ends => fn(&Graph, LinkId) -> [SwitchId; 2];
    Graph::across => fn(&Graph, LinkId, SwitchId) -> SwitchId;
    Graph::cost_of => fn(&Graph, &[LinkId]) -> u64;
    Graph::components => fn(&Graph, IsUp) -> Vec<SwitchId>;
    Graph::single_points_of_failure => fn(&Graph) -> (Links, Vec<SwitchId>);

    Tree::new => fn(&Graph, SwitchId) -> Tree;
    Tree::over => fn(&Graph, SwitchId, IsUp) -> Tree;
    Tree::distance => fn(&Tree, SwitchId) -> Option<u64>;
    Tree::next => fn(&Tree, SwitchId) -> Option<Step>;
    Tree::path => fn(&Tree, SwitchId) -> Links;

    Planner::new => fn(Graph, &Routing) -> Planner;
    Planner::graph => fn(&Planner) -> &Graph;
    Planner::pairs => fn(&Planner, SwitchId) -> Pairs;
    Planner::routes => fn(&Planner, SwitchId) -> Routes;
    Planner::map_routes => fn(&Planner, fn(Routes) -> u8) -> Vec<u8>;
    Pairs::segments => fn(&Pairs, SwitchId) -> Option<[Vec<Links>; 2]>;
    Pairs::paths => fn(&Pairs, SwitchId) -> Option<[Links; 2]>;

    MAX_TAG_BITS => u32;
    Tag => fn(u16) -> Tag;
    Pattern::ANY => Pattern;
    Pattern::matches => fn(Pattern, Tag) -> bool;
    Walk::follow => fn(&Graph, [SwitchId; 2], Tag, fn(SwitchId, Tag) -> Result<Hop, Fate>) -> Walk;
    |it| (it.destination, it.tag_bits) => fn(Routes) -> (SwitchId, u32);
    |it| [it.hashed, it.too_wide_for_spdp] => fn(Routes) -> [bool; 2];
    Routes::rules => fn(&Routes, SwitchId) -> &[Rule];
    Routes::rule_count => fn(&Routes) -> usize;
    Routes::pair => fn(&Routes, SwitchId) -> Option<[Tag; 2]>;
    Routes::walk => fn(&Routes, &Graph, SwitchId, Tag, IsUp) -> Walk;
    Routes::hop => fn(&Routes, SwitchId, Tag, IsUp) -> Result<Hop, Fate>;
    Routes::path => fn(&Routes, &Graph, SwitchId, Tag) -> Links;

    [MAX_REPAIRS, SEARCH_BUDGET] => [usize; 2];
    Planner::for_network => fn(Graph, &Network, &Targets) -> Planner;
    Planner::repairing_around_risks => fn(Planner, &Network) -> Planner;
    Planner::risks => fn(&Planner) -> Option<&Risks>;
    Planner::pairs_under => fn(&Planner, &Routes) -> Vec<Option<[Links; 2]>>;
    Planner::routes_like => fn(&Planner, &Routes) -> Routes;
    Routes::explicit_pairs => fn(&Routes) -> &BTreeMap<SwitchId, [Links; 2]>;
    Routes::pair_paths => fn(&Routes, &Graph, SwitchId) -> Option<[Links; 2]>;
    Routes::unproven => fn(&Routes) -> &BTreeSet<SwitchId>;
    Risks::new => fn(&Network, &Graph) -> Risks;
    |it| it.ids().len() => fn(Risks) -> usize;
    Risks::name => fn(&Risks, RiskId) -> &str;
    Risks::links => fn(&Risks, RiskId) -> &[LinkId];
    Risks::is_avoidable => fn(&Risks, RiskId, [SwitchId; 2]) -> bool;
    Risks::pairs_cut_off => fn(&Risks, RiskId) -> usize;
    Risks::along => fn(&Risks, &[LinkId]) -> Vec<RiskId>;
    Risks::shared => fn(&Risks, [SwitchId; 2], &[Links; 2]) -> Vec<RiskId>;

    check_size => fn(&Network) -> Result<(), InputError>;
    timed_graph => fn(&Network, fn(LinkId) -> Duration) -> Graph;
    nominal_delay => fn(&Network, LinkId) -> Duration;
    simulate => fn(&Network, &Graph, fn(SwitchId) -> Wire) -> Discovered;
    Discovered::path_count => fn(&Discovered) -> usize;
    Discovered::add => fn(&mut Discovered, &Network, &Graph, SwitchId, BTreeMap<Name, Vec<Vec<Port>>>);
    References::of => fn(&Network, &Graph) -> References;
    Agent::new => fn(u16, Vec<Port>, bool, Disjoint, u16) -> Agent;
    Agent::explore => fn(&Agent, &mut Vec<(Port, Frame)>);
    Agent::receive => fn(&mut Agent, Port, Frame, Duration, &mut Outbox);
    Agent::finish => fn(&mut Agent) -> BTreeMap<Name, Vec<Vec<Port>>>;
}

fn iterators(graph: &Graph, tree: &Tree, switch: SwitchId) {
    fn ids(_: impl ExactSizeIterator<Item = SwitchId> + Clone + 'static) {}
    ids(graph.switches());
    let _: Option<Step> = tree.steps(switch).next();
}

literals! {
    Step { link: LinkId, to: SwitchId, cost: u64 }
    Pattern { value: u16, mask: u16 }
    Hop { link: LinkId, set_tag: Option<Tag> }
    Rule { pattern: Pattern, next: SmallVec<[Hop; 2]> }
    Walk { links: Links, fate: Fate }
    Discovered { paths: BTreeMap<[SwitchId; 2], Vec<Links>>, convergence: Duration, frames: u64 }
    References {
        repeated_dijkstra: usize, imp_convergence: Duration, imp_frames: u64, optimum: usize,
    }
    Frame { round: u16, source: Name, body: Body }
    Selection { step: u16, stack: Vec<Visit>, dead_ends: Vec<Name> }
    Visit { switch: Name, towards_destination: Port, towards_source: Port }
}

variants! {
    Fate { Delivered, NoRoute, NoLiveHop, SecondFailure, Loop }
}

fn bodies(body: Body) -> Result<Selection, Name> {
    match body {
        Body::Explore { sender } => Err(sender),
        Body::Select(selection) | Body::Back(selection) => Ok(selection),
    }
}

implement! {
    [Planner, Pairs]: [Sized];
    [Agent]: [Debug];
    [Graph, Tree, Risks]: [Debug + Clone];
    [RiskId]: [Debug + Copy + Ord + Hash];
    [Routes, Walk, Rule, Frame, Body, Selection, Discovered]: [Debug + Clone + Eq];
    [Step, Pattern, Hop, Fate, Visit, References]: [Debug + Copy + Eq];
    [Step, Pattern, Discovered, References]: [Default];
    [Pattern, Hop, Rule, Fate]: [Serialize];
    [Tag]: [Debug + Copy + Default + Ord + Hash + Serialize];
    [Fate]: [Display];
}
