//! Finds the pairs that stay on an older plan, because they need an absent switch.
//!
//! A new plan leads nothing through a switch that cannot be given its rules. A source keeps a
//! destination on a plan that this switch does have, if that serves the pair better. Nor does it put
//! both copies on a link that they do without now, which may have failed a moment ago.

use std::{collections::BTreeMap, sync::Arc};

use rayon::prelude::*;
use twinpath_model::SwitchId;
use twinpath_pipeline::Epoch;
use twinpath_schemes::{Blocks, Graph, Routes};

use super::{service::Assessor, stamps::Stamps};

/// The epoch that is kept, by source and destination.
pub type Holdbacks = BTreeMap<[SwitchId; 2], Epoch>;

/// What the switches had when a plan was asked for. It is empty while all are online.
#[derive(Debug, Default)]
pub struct Installed {
    /// A destination's routes are unknown if an earlier controller made them, and they were not recognised.
    pub plans: BTreeMap<Epoch, Vec<Option<Arc<Routes>>>>,
    pub stamps: Vec<Stamps>,
}

impl Installed {
    pub fn routes(&self, epoch: Epoch, destination: SwitchId) -> Option<&Routes> {
        self.plans.get(&epoch)?[destination.index()].as_deref()
    }

    /// `sound` has the links without fault among the `online` switches.
    pub fn holdbacks(
        &self,
        assessor: &Assessor<'_>,
        new: &[Arc<Routes>],
        online: &[bool],
        sound: &Graph,
    ) -> Holdbacks {
        // Two switches of one block have disjoint paths without any absent switch.
        let blocks = Blocks::new(sound, sound.switches());
        let blocks_of = |node: SwitchId| {
            let steps = if node.index() < online.len() { sound.steps(node) } else { &[] };
            let links = steps.iter().map(|step| step.link);
            links.filter(|&link| !blocks.is_bridge(link)).map(|link| blocks.of(link))
        };
        let is_exposed = |&[source, destination]: &[SwitchId; 2]| {
            online[source.index()]
                && source != destination
                && !blocks_of(source).any(|own| blocks_of(destination).any(|block| block == own))
        };
        let pairs = new
            .par_iter()
            .flat_map_iter(|routes| sound.switches().map(|source| [source, routes.destination]));
        let held = |ends| Some((ends, self.better_epoch(assessor, new, ends)?));
        pairs.filter(is_exposed).filter_map(held).collect()
    }

    fn better_epoch(
        &self,
        assessor: &Assessor<'_>,
        new: &[Arc<Routes>],
        ends @ [source, destination]: [SwitchId; 2],
    ) -> Option<Epoch> {
        let present = self.stamps.get(source.index())?.epoch(destination);
        let new = assessor.service(|node| Some(&new[node.index()]), ends)?;
        let services = self.plans.keys().filter_map(|&epoch| {
            let is_present = present == Some(epoch);
            let service = assessor.service(|node| self.routes(epoch, node), ends);
            let service = service.or_else(|| is_present.then(|| assessor.unknown()))?;
            service.touches_absent.then_some((service, is_present, epoch))
        });
        let (old, is_present, epoch) = services
            .max_by(|(a, a_is, _), (b, b_is, _)| (a.rank(), a_is).cmp(&(b.rank(), b_is)))?;
        let weak = old.weak_links.as_ref().zip(new.weak_links.as_ref());
        let adds_risk =
            is_present && weak.is_some_and(|(old, new)| new.iter().any(|link| !old.contains(link)));
        (old.rank() > new.rank() || adds_risk && old.arrivals >= new.arrivals).then_some(epoch)
    }
}
