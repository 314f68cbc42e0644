//! A network that has been checked against the pipeline, before any switch is touched.

mod sizes;
mod splits;

use std::{collections::BTreeMap, sync::Arc};

use rayon::prelude::*;
use twinpath_model::{InputError, Network, Paths, SwitchId};
use twinpath_pipeline::{
    Codec, MAX_FABRIC_PORTS, NodeId,
    destinations::Destinations,
    intact::{AllRoutes, IntactPlan},
    tables::{Table, Tables},
    target,
    windows::{self, Sizes, Window},
};
use twinpath_schemes::{Graph, Routes, discovery};

pub use self::{sizes::Tally, splits::cut_off_by_drains};
use crate::{
    mtu::Mtus,
    numbering::Numbering,
    on_demand,
    planning::{self, Conditions, Epochs, PlanJob},
    switches::SwitchStates,
};

#[derive(Clone)]
pub struct CheckedConfig {
    codecs: Arc<[Codec]>,
    /// Every plan starts from this one.
    plan: Arc<IntactPlan>,
}

/// A network that has passed every check that needs no routes.
pub struct Prechecked(Numbering);

impl Prechecked {
    /// This is quick, however large the network is. It reads the files that its `targets` name.
    pub fn new(network: &Network) -> Result<Self, InputError> {
        network.check_policies()?;
        network.check_delays()?;
        network.check_addresses()?;
        let destinations = Arc::new(Destinations::new(network));
        check_shape(network, &destinations)?;
        let codecs: Arc<[_]> = target::codecs(network)?.into();
        if network.policies.iter().any(|policy| policy.paths == Paths::Discovered) {
            discovery::check_size(network)?;
        }
        let numbering = Numbering::new(Arc::new(network.clone()), codecs, destinations, None, &[]);
        sizes::precheck(&numbering)?;
        if numbering.omits_fragments() {
            tracing::warn!(
                "table `{}` has no room for the entries that let policies with ports take fragments",
                Table::Policy.name()
            );
        }
        Ok(Self(numbering))
    }

    /// This makes the other checks.
    pub fn tally(&self) -> Tally<'_> {
        Tally::new(&self.0)
    }
}

impl CheckedConfig {
    /// Checks that the pipeline can carry the network, and that its rules deliver.
    pub fn new(network: Network) -> Result<Self, InputError> {
        let (prechecked, plan) = (Prechecked::new(&network)?, IntactPlan::new(network)?);
        plan.check_delivery()?;
        Self::of_plan(prechecked, Arc::new(plan))
    }

    /// Makes the checks that need routes. Both arguments must be of the same network.
    pub fn of_plan(prechecked: Prechecked, plan: Arc<IntactPlan>) -> Result<Self, InputError> {
        let tally = prechecked.tally();
        plan.all_routes().par_iter().for_each(|routes| tally.add(routes));
        tally.check().map(|()| Self { codecs: prechecked.0.codecs.clone(), plan })
    }

    /// `installed` has the entries of each switch, where those are known.
    pub(crate) fn numbering(&self, installed: &[Option<Tables>]) -> Numbering {
        let (network, plan) = (self.network(), &self.plan);
        let by_skew = windows::has_delays(network).then(|| {
            plan.routes_to_switches().par_iter().map(|routes| self.window_sizes(routes)).collect()
        });
        Numbering::new(
            network.clone(),
            self.codecs.clone(),
            plan.destinations().clone(),
            by_skew,
            installed,
        )
    }

    fn window_sizes(&self, routes: &Routes) -> Sizes {
        let slots = self.codec(routes.destination).window_slots();
        Sizes::new(self.network(), self.plan.planner(), routes, slots)
    }

    /// A switch's windows while nothing has failed, by the file's delays.
    pub fn windows_at(&self, last: SwitchId) -> Vec<Window> {
        let (network, routes) = (self.network(), &self.intact()[last.index()]);
        let delay = windows::given_delay(network);
        Window::all_at(network, self.plan.planner(), routes, &self.window_sizes(routes), delay)
    }

    pub fn intact_plan(&self) -> &IntactPlan {
        &self.plan
    }

    pub(crate) fn intact(&self) -> &AllRoutes {
        self.plan.all_routes()
    }

    /// Builds what the controller writes to each switch while nothing has failed.
    pub fn tables(&self) -> Vec<Tables> {
        let (numbering, count) = (self.numbering(&[]), self.network().switches.len());
        let mut states = SwitchStates::new(count);
        states.change_each(&mut vec![(); count], |switch, state, ()| {
            let entries =
                numbering.fixed_entries(switch).into_iter().chain([numbering.identity(switch, 1)]);
            entries.for_each(|entry| state.desire(entry));
        });
        Mtus::new(&numbering).write_limits(&numbering, &|_| None, &mut states, |_| true);
        let mut epochs = Epochs::new(count, 0);
        let conditions = Conditions::intact(self.network());
        let plan = Arc::new(PlanJob::new(&numbering, self.intact(), conditions).run());
        epochs.stage(&numbering, &plan, &mut states).expect("the sizes have been checked");
        epochs.activate(&numbering, &mut states, |_| false);
        on_demand::desire_standing_paths(&numbering, plan, &mut states);
        states.into_desired()
    }

    pub fn network(&self) -> &Arc<Network> {
        self.plan.network()
    }

    pub fn destinations(&self) -> &Destinations {
        self.plan.destinations()
    }

    pub fn codec(&self, switch: SwitchId) -> &Codec {
        &self.codecs[switch.index()]
    }

    /// A line for each difference, and none if `new` is the same.
    pub fn changes_to(&self, new: &Self) -> Vec<String> {
        let mut changes = twinpath_formats::changes(self.network(), new.network());
        for (switch, codec) in new.network().switches.iter().zip(&*new.codecs) {
            let old =
                self.network().find(&switch.name, 0).ok().filter(|_| switch.entries.is_some());
            if old.is_some_and(|old| self.codec(old).own_entries() != codec.own_entries()) {
                changes
                    .push(format!("change switch {}: the entries of your own tables", switch.name));
            }
        }
        let before = self.profiles();
        for (name, codec) in new.profiles() {
            let is_other = |old: &&Codec| {
                old.cookie() != codec.cookie() || old.config().p4info != codec.config().p4info
            };
            if before.get(name).is_some_and(is_other) {
                changes.push(format!(
                    "change target {name}: its compiled pipeline, whose push interrupts traffic"
                ));
            }
        }
        changes
    }

    /// The codec of one switch of each target that is in use.
    fn profiles(&self) -> BTreeMap<&str, &Codec> {
        let switches = self.network().switches.iter().zip(&*self.codecs);
        switches
            .filter_map(|(switch, codec)| Some((self.network().target_of(switch).name?, codec)))
            .collect()
    }
}

impl std::fmt::Debug for CheckedConfig {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.network().fmt(f)
    }
}

/// Whether the switches hold the rules of the plan's scheme, for the failures that their controller has noted.
pub fn are_rules_of(plan: &IntactPlan, installed: &[Tables]) -> Result<bool, InputError> {
    let (network, known) = (plan.network(), Vec::from_iter(installed.iter().cloned().map(Some)));
    let (codecs, destinations) = (target::codecs(network)?.into(), plan.destinations().clone());
    let numbering = Numbering::new(network.clone(), codecs, destinations, None, &known);
    Ok(planning::follow_a_plan(&numbering, plan.all_routes(), installed))
}

fn check_shape(network: &Network, destinations: &Destinations) -> Result<(), InputError> {
    if network.switches.len() > NodeId::MAX.0.into() {
        return Err(InputError::new(format!(
            "the pipeline numbers at most {} switches, not {}",
            NodeId::MAX.0,
            network.switches.len()
        )));
    }
    let graph = Graph::with_costs(network, |_| Some(1));
    // The link of a host that owns a shared prefix is watched too.
    let mut watched: Vec<_> = graph.switches().map(|switch| graph.steps(switch).len()).collect();
    for (index, host) in network.hosts.iter().enumerate() {
        watched[host.at.switch.index()] += usize::from(destinations.is_shared_by(index));
    }
    if let Some(switch) = graph.switches().find(|switch| watched[switch.index()] > MAX_FABRIC_PORTS)
    {
        let (name, links) = (network.name(switch), watched[switch.index()]);
        return Err(InputError::new(format!(
            "switch {name:?} has {links} links, and the pipeline watches at most {MAX_FABRIC_PORTS}"
        )));
    }
    Ok(())
}
