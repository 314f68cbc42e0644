//! Paths, as the API gives them.

use twinpath_core::{Health, LinkView, View};
use twinpath_model::{LinkId, Network, SwitchId};
use twinpath_pipeline::{frames::probe::Vector, walk::Wires};
use twinpath_proto::api::Path;
use twinpath_schemes::{Fate, Tag, Walk};

use crate::daemon::Progress;

/// The links as the controller sees them.
#[derive(Clone, Copy)]
pub struct Seen<'a> {
    pub network: &'a Network,
    pub view: Option<&'a View>,
}

impl Seen<'_> {
    fn link(self, link: LinkId) -> LinkView {
        self.view.map(|view| view.links[link.index()]).unwrap_or_default()
    }
}

impl Wires for Seen<'_> {
    /// A link works unless it is known not to, as none is to a standby.
    fn works(self, link: LinkId) -> bool {
        let link = self.link(link);
        link.is_slow || !matches!(link.state, Health::Suspect | Health::Down | Health::Miswired)
    }

    fn is_marked(self, switch: SwitchId, link: LinkId, vector: Vector) -> bool {
        let end = usize::from(self.network.link(link).ends[0].switch != switch);
        match vector {
            Vector::Suspect => self.link(link).is_avoided[end],
            Vector::Confirmed => self.link(link).is_confirmed_down[end],
        }
    }
}

/// A source's paths: the default one, then a and b.
pub fn planned(progress: &Progress, from: SwitchId, to: SwitchId) -> Result<Vec<Path>, String> {
    let (network, destinations) = (progress.config.network(), progress.config.destinations());
    let plan = progress.view.as_ref().and_then(|view| view.plan.as_ref());
    let plan = plan.ok_or("there is no plan yet")?;
    let routes = plan.routes_from(from, to).ok_or_else(|| {
        format!("cannot tell: {:?} follows an earlier controller's routes while a switch is out of reach", network.name(from))
    })?;
    let explicit = routes.explicit_pairs().get(&from);
    let tagged = routes.pair(from).filter(|_| explicit.is_none());
    let tags = [("default", Tag(0))]
        .into_iter()
        .chain(["a", "b"].into_iter().zip(tagged.into_iter().flatten()));
    // The routes of an older plan may lead to a link that has failed since.
    let works = |link| destinations.owner_behind(link).is_some() || plan.carries(network, link);
    let graph = destinations.whole_graph();
    let paths = tags.map(|(name, tag)| {
        let mut walk = routes.walk(&graph, from, tag, works);
        walk.links.retain(|&link| destinations.owner_behind(link).is_none());
        path(network, from, name, Some(tag), walk)
    });
    let explicit =
        ["a", "b"].into_iter().zip(explicit.into_iter().flatten()).map(|(name, links)| {
            path(network, from, name, None, Walk { links: links.clone(), fate: Fate::Delivered })
        });
    Ok(paths.chain(explicit).collect())
}

pub fn path(network: &Network, from: SwitchId, name: &str, tag: Option<Tag>, walk: Walk) -> Path {
    Path {
        name: name.into(),
        supplier: if tag.is_some() { "tags" } else { "on-demand" }.into(),
        tag: tag.unwrap_or_default().0.into(),
        switches: network
            .switches_along(from, &walk.links)
            .into_iter()
            .map(|switch| network.name(switch).into())
            .collect(),
        links: walk.links.iter().map(|link| link.0).collect(),
        fate: walk.fate.to_string(),
    }
}
