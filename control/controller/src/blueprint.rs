//! A network that has been checked against the pipeline, before any switch is touched.

use std::sync::Arc;

use strum::VariantArray;
use twinpath_routing::{Graph, choose_root, discovery};
use twinpath_topology::{InputError, Network, Paths, Scheme, TagField};

use crate::{
    Codec, Job,
    epochs::Epochs,
    layout::{Layout, MAX_FABRIC_PORTS, MAX_NUMBER},
    mirror::Mirrors,
    plan::Conditions,
    tables::{Table, Tables},
};

/// v1model's ports have 9 bits, and the highest means "drop".
const MAX_PORT: u16 = 510;
const DSCP_BITS: u32 = 6;

#[derive(Debug, Clone)]
pub struct Blueprint(pub(crate) Arc<Network>);

impl Blueprint {
    pub fn new(network: Network) -> Result<Self, InputError> {
        Self::with_tables(network).map(|(blueprint, _)| blueprint)
    }

    /// Also gives what the controller writes to each switch while nothing has failed.
    pub fn with_tables(mut network: Network) -> Result<(Self, Vec<Tables>), InputError> {
        network.check_policies()?;
        check_ports(&network)?;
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

        let layout = Layout::new(network.clone(), &[]);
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
        check_sizes(&network, &mirrors)?;
        Ok((Self(network), mirrors.into_desired()))
    }

    pub fn network(&self) -> &Network {
        &self.0
    }
}

fn check_ports(network: &Network) -> Result<(), InputError> {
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
    let cables = network
        .links
        .iter()
        .flat_map(|link| link.ends)
        .chain(network.hosts.iter().map(|host| host.at));
    let cpu_ports = network.switch_ids().zip(network.switches.iter().map(|switch| switch.cpu_port));
    match cables
        .map(|end| (end.switch, end.port))
        .chain(cpu_ports)
        .find(|(_, port)| port.0 > MAX_PORT)
    {
        Some((switch, port)) => Err(InputError::new(format!(
            "switch {:?} cannot have a port {port}",
            network.name(switch)
        ))
        .help(format!("v1model's ports go from 0 to {MAX_PORT}"))),
        None => Ok(()),
    }
}

fn check_sizes(network: &Network, mirrors: &Mirrors) -> Result<(), InputError> {
    for &table in Table::VARIANTS {
        // A change needs room for the old epoch and the new.
        let epochs =
            if matches!(table, Table::Rule | Table::Tagged | Table::NextHop) { 2 } else { 1 };
        let (needed, switch) = network
            .switch_ids()
            .map(|switch| (epochs * mirrors[switch].count(table), switch))
            .max()
            .unwrap_or_default();
        let size = Codec::bundled().capacity(table);
        if needed > size {
            let (name, table) = (network.name(switch), table.name());
            return Err(InputError::new(format!(
                "switch {name:?} needs {needed} entries in table `{table}`, which holds {size}"
            ))
            .help("raise its size in p4/shared/sizes.p4, run p4/compile and rebuild"));
        }
    }
    Ok(())
}
