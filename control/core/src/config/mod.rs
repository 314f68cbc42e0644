//! A network that has been checked against the pipeline, before any switch is touched.

mod sizes;
mod splits;

use std::{collections::BTreeMap, sync::Arc};

use rayon::prelude::*;
use twinpath_pipeline::{
    Codec, MAX_FABRIC_PORTS, NodeId,
    destinations::Destinations,
    tables::Tables,
    target,
    windows::{self, Sizes, Window},
};
use twinpath_routing::{Graph, Planner, Routes, choose_root, discovery};
use twinpath_topology::{InputError, Network, Paths, Scheme, SwitchId, TagField, Targets};

use crate::{
    mtu::Mtus,
    numbering::Numbering,
    on_demand, owners,
    planning::{AllRoutes, Conditions, Epochs, PlanJob},
    switches::SwitchStates,
};

const DSCP_BITS: u32 = 6;

#[derive(Clone)]
pub struct CheckedConfig {
    network: Arc<Network>,
    targets: Arc<Targets>,
    codecs: Arc<[Codec]>,
    destinations: Arc<Destinations>,
    /// The routes while nothing has failed. Every plan starts from these.
    pub(crate) intact: AllRoutes,
    planner: Arc<Planner>,
}

impl CheckedConfig {
    /// Checks that the pipeline can carry the network. This reads the files that `targets` names.
    pub fn new(mut network: Network, targets: Targets) -> Result<Self, InputError> {
        network.check_policies()?;
        network.check_delays()?;
        let destinations = Arc::new(Destinations::new(&network, &targets));
        check_shape(&network, &destinations)?;
        let codecs = target::codecs(&network, &targets)?.into();
        if network.policies.iter().any(|policy| policy.paths == Paths::Discovered) {
            discovery::check_size(&network)?;
        }
        // Chosen once, so that a failure does not move it.
        if network.routing.scheme == Scheme::Mrt && network.routing.root.is_none() {
            network.routing.root =
                Some(choose_root(&Graph::new(&network), network.routing.root_choice));
        }
        let shared = destinations.intact_routes(&network).map(Arc::new);
        let planner = Arc::new(Planner::for_network(Graph::new(&network), &network, &targets));
        let intact = planner.map_routes(Arc::new).into_iter().chain(shared).collect();
        let config = Self {
            network: Arc::new(network),
            targets: Arc::new(targets),
            codecs,
            destinations,
            intact,
            planner,
        };
        let network = config.network();
        let too_wide = |routes: &&Arc<Routes>| {
            network.routing.tag_field == TagField::Dscp && routes.tag_bits > DSCP_BITS
        };
        if let Some(routes) = config.intact.iter().find(too_wide) {
            let (name, bits) =
                (config.destinations.extended.name(routes.destination), routes.tag_bits);
            return Err(InputError::new(format!(
                "the tags towards {name:?} need {bits} bits, and DSCP has {DSCP_BITS}"
            ))
            .help("use `tag_field: option`, or scheme dmrt, which needs 2"));
        }

        sizes::check(&config.numbering(&[]), &config.intact)?;
        Ok(config)
    }

    /// `installed` has the entries of each switch, where those are known.
    pub(crate) fn numbering(&self, installed: &[Option<Tables>]) -> Numbering {
        let Self { network, targets, codecs, destinations, .. } = self.clone();
        let sizes = |last| self.window_sizes(SwitchId::new(last));
        let by_skew = windows::has_delays(&network)
            .then(|| (0..network.switches.len()).into_par_iter().map(sizes).collect());
        Numbering::new(network, targets, codecs, destinations, by_skew, installed)
    }

    fn window_sizes(&self, last: SwitchId) -> Sizes {
        let slots = self.codec(last).window_slots();
        Sizes::new(&self.network, &self.planner, &self.intact[last.index()], slots)
    }

    /// A switch's windows while nothing has failed, by the file's delays.
    pub fn windows_at(&self, last: SwitchId) -> Vec<Window> {
        let (file, routes) = ((&*self.network, &*self.targets), &self.intact[last.index()]);
        let delay = windows::given_delay(&self.network);
        Window::all_at(file, &self.planner, routes, &self.window_sizes(last), delay)
    }

    /// The planner for the intact network, and its routes to each switch.
    pub fn intact_plan(&self) -> (&Planner, &[Arc<Routes>]) {
        (&self.planner, &self.intact[..self.network.switches.len()])
    }

    /// Builds what the controller writes to each switch while nothing has failed.
    pub fn tables(&self) -> Vec<Tables> {
        let (numbering, count) = (self.numbering(&[]), self.network.switches.len());
        let mut states = SwitchStates::new(count);
        states.change_each(&mut vec![(); count], |switch, state, ()| {
            let entries =
                numbering.fixed_entries(switch).into_iter().chain([numbering.identity(switch, 1)]);
            entries.for_each(|entry| state.desire(entry));
        });
        Mtus::new(&numbering).write_limits(&numbering, &mut states, |_| true);
        let mut epochs = Epochs::new(count, 0);
        let conditions = Conditions::intact(&self.network);
        let plan = PlanJob {
            network: self.network.clone(),
            targets: self.targets.clone(),
            destinations: self.destinations.clone(),
            intact: self.intact.clone(),
            conditions,
            in_use: None,
        }
        .run();
        epochs
            .stage(&numbering, &plan, &self.intact, &mut states)
            .expect("the sizes have been checked");
        epochs.activate(&numbering, &mut states, |_| false);
        owners::pick(&numbering, &plan, &epochs.holdbacks, &mut states);
        on_demand::desire_standing_paths(&numbering, plan, &mut states);
        states.into_desired()
    }

    pub fn network(&self) -> &Arc<Network> {
        &self.network
    }

    pub fn targets(&self) -> &Targets {
        &self.targets
    }

    pub fn destinations(&self) -> &Destinations {
        &self.destinations
    }

    pub fn codec(&self, switch: SwitchId) -> &Codec {
        &self.codecs[switch.index()]
    }

    /// A line for each difference, and none if `new` is the same.
    pub fn changes_to(&self, new: &Self) -> Vec<String> {
        let mut changes = twinpath_topology::changes(
            (&self.network, &self.targets),
            (&new.network, &new.targets),
        );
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
        let switches = self.network.switches.iter().zip(&*self.codecs);
        switches
            .filter_map(|(switch, codec)| Some((self.targets.of(switch).name?, codec)))
            .collect()
    }
}

impl std::fmt::Debug for CheckedConfig {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.network.fmt(f)
    }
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
