//! A network that has been checked against the pipeline, before any switch is touched.

use std::{collections::BTreeMap, sync::Arc};

use strum::VariantArray;
use twinpath_routing::{Graph, choose_root, discovery};
use twinpath_topology::{InputError, Network, Paths, Scheme, SwitchId, TagField, Targets};

use crate::{
    Codec, Job,
    epochs::Epochs,
    layout::{Layout, MAX_FABRIC_PORTS, MAX_NUMBER},
    mirror::Mirrors,
    plan::Conditions,
    tables::{Table, Tables},
    target,
};

const DSCP_BITS: u32 = 6;

#[derive(Debug, Clone)]
pub struct Blueprint {
    pub(crate) network: Arc<Network>,
    targets: Arc<Targets>,
    pub(crate) codecs: Arc<[Codec]>,
}

impl Blueprint {
    /// For switches that are all BMv2, with the built-in pipeline.
    pub fn new(network: Network) -> Result<Self, InputError> {
        Self::with_tables(network).map(|(blueprint, _)| blueprint)
    }

    /// Also gives what the controller writes to each switch while nothing has failed.
    pub fn with_tables(network: Network) -> Result<(Self, Vec<Tables>), InputError> {
        Self::with_targets(network, Targets::default())
    }

    /// Like [`Self::with_tables`], for switches of any kind. Reads the files that `targets` names.
    pub fn with_targets(
        mut network: Network,
        targets: Targets,
    ) -> Result<(Self, Vec<Tables>), InputError> {
        network.check_policies()?;
        check_shape(&network)?;
        let codecs = target::codecs(&network, &targets)?.into();
        if network.policies.iter().any(|policy| policy.paths == Paths::Discovered) {
            discovery::check_size(&network)?;
        }
        // Chosen once, so that a failure does not move it.
        if network.routing.scheme == Scheme::Mrt && network.routing.root.is_none() {
            network.routing.root =
                Some(choose_root(&Graph::new(&network), network.routing.root_choice));
        }
        let network = Arc::new(network);
        let conditions = Conditions {
            usable: vec![true; network.links.len()],
            online: vec![true; network.switches.len()],
        };
        let plan = Job { network: network.clone(), conditions }.run();
        let too_wide = |routes: &&Arc<twinpath_routing::Routes>| {
            network.routing.tag_field == TagField::Dscp && routes.tag_bits > DSCP_BITS
        };
        if let Some(routes) = plan.routes.iter().find(too_wide) {
            let (name, bits) = (network.name(routes.destination), routes.tag_bits);
            return Err(InputError::new(format!(
                "the tags towards {name:?} need {bits} bits, and DSCP has {DSCP_BITS}"
            ))
            .help("use `tag_field: option`, or scheme dmrt, which needs 2"));
        }

        let blueprint = Self { network: network.clone(), targets: Arc::new(targets), codecs };
        let layout = Layout::new(&blueprint, &[]);
        let mut mirrors = Mirrors::new(network.switches.len());
        mirrors.change_each(|switch, mirror| {
            let entries =
                layout.fixed_entries(switch).into_iter().chain([layout.identity(switch, 1)]);
            entries.for_each(|entry| mirror.want(entry));
        });
        let mut epochs = Epochs::new(network.switches.len(), 0);
        // No epoch is in use, so none can be lacking.
        let _ = epochs.stage(&layout, &plan.routes, &mut mirrors);
        epochs.activate(&layout, &mut mirrors, |_, _| true);
        check_sizes(&blueprint, &mirrors)?;
        Ok((blueprint, mirrors.into_desired()))
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    pub fn targets(&self) -> &Targets {
        &self.targets
    }

    pub fn codec(&self, switch: SwitchId) -> &Codec {
        &self.codecs[switch.index()]
    }

    /// A line for each difference, and none if `new` is the same.
    pub(crate) fn changes_to(&self, new: &Self) -> Vec<String> {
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

fn check_shape(network: &Network) -> Result<(), InputError> {
    if network.switches.len() > MAX_NUMBER.into() {
        return Err(InputError::new(format!(
            "the pipeline numbers at most {MAX_NUMBER} switches, not {}",
            network.switches.len()
        )));
    }
    let graph = Graph::with_costs(network, |_| Some(1));
    if let Some(switch) =
        graph.switches().find(|&switch| graph.steps(switch).len() > MAX_FABRIC_PORTS)
    {
        let (name, links) = (network.name(switch), graph.steps(switch).len());
        return Err(InputError::new(format!(
            "switch {name:?} has {links} links, and the pipeline watches at most {MAX_FABRIC_PORTS}"
        )));
    }
    Ok(())
}

fn check_sizes(blueprint: &Blueprint, mirrors: &Mirrors) -> Result<(), InputError> {
    let network = blueprint.network();
    for &table in Table::VARIANTS {
        // A change needs room for the old epoch and the new.
        let epochs =
            if matches!(table, Table::Rule | Table::Tagged | Table::NextHop) { 2 } else { 1 };
        let loads = network.switch_ids().map(|switch| {
            (epochs * mirrors[switch].count(table), switch, blueprint.codec(switch).capacity(table))
        });
        if let Some((needed, switch, size)) = loads.filter(|(needed, _, size)| needed > size).max()
        {
            let (name, table) = (network.name(switch), table.name());
            return Err(InputError::new(format!(
                "switch {name:?} needs {needed} entries in table `{table}`, which holds {size}"
            ))
            .help("raise its size in p4/shared/sizes.p4, run p4/compile and rebuild"));
        }
    }
    Ok(())
}
