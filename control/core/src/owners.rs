//! Knows which owners of shared prefixes are plugged in, and picks one for paths a and b.
//!
//! An agent marks an owner's port dead while that has no carrier. The controller reads the mark from the
//! dead-port vector, which comes with the answer to each of its queries.

use std::{collections::BTreeSet, sync::Arc};

use tracing::{info, warn};
use twinpath_model::SwitchId;
use twinpath_pipeline::{
    destinations::HostIndex,
    frames::probe::{Report, Vector},
    tables::{TableKey, owner},
};
use twinpath_schemes::{Fate, Tag};

use crate::{
    numbering::Numbering,
    planning::{Holdbacks, Plan},
    switches::SwitchStates,
};

#[derive(Default)]
pub struct Owners {
    pub unplugged: BTreeSet<HostIndex>,
    /// The plan that the owners were last picked for.
    picked_for: Option<Arc<Plan>>,
}

impl Owners {
    /// Returns whether an owner has come or gone.
    pub fn report(&mut self, numbering: &Numbering, switch: SwitchId, report: &Report) -> bool {
        let before = self.unplugged.len();
        let ports =
            numbering.owner_ports(switch).iter().filter(|_| report.vector == Vector::Suspect);
        let mut is_back = false;
        for &(host, port) in ports {
            let name = &numbering.network.hosts[host].name;
            let is_dead = report.dead_ports & port.bit() != 0;
            if is_dead && self.unplugged.insert(host) {
                warn!(
                    alarm = "owner_down",
                    "host {name:?} has lost its link, so its shared prefixes move"
                );
            } else if !is_dead && self.unplugged.remove(&host) {
                info!("host {name:?} has its link again");
                is_back = true;
            }
        }
        is_back || self.unplugged.len() != before
    }

    /// Follows a plan that is live, unless that has been done.
    pub fn follow(
        &mut self,
        numbering: &Numbering,
        plan: &Arc<Plan>,
        holdbacks: &Holdbacks,
        states: &mut SwitchStates,
    ) {
        if self.picked_for.replace(plan.clone()).is_none_or(|old| !Arc::ptr_eq(&old, plan)) {
            pick(numbering, plan, holdbacks, states);
        }
    }
}

/// Has each switch end paths a and b at the owner that its shortest path leads to.
pub fn pick(numbering: &Numbering, plan: &Plan, holdbacks: &Holdbacks, states: &mut SwitchStates) {
    let destinations = &numbering.destinations;
    for (node, _) in destinations.nodes() {
        let (graph, key) =
            (destinations.whole_graph(), owner::Key { proxy: numbering.node_id(node) });
        for source in numbering.network.switch_ids().filter(|id| plan.conditions.online[id.index()])
        {
            let held = holdbacks.get(&[source, node]).and_then(|(_, routes)| routes.as_ref());
            let walk =
                held.unwrap_or(&plan.routes[node.index()]).walk(&graph, source, Tag(0), |_| true);
            let last = walk.links.last().filter(|_| walk.fate == Fate::Delivered);
            match last.map(|&link| graph.across(link, node)).filter(|&last| last != source) {
                Some(last) => states[source].desire(
                    key.entry(owner::Action::Pick { destination: numbering.node_id(last) }),
                ),
                None => states[source].withdraw(&key.pack()),
            }
        }
    }
}
