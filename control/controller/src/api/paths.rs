//! Paths, as the API gives them.

use twinpath_model::{Network, SwitchId};
use twinpath_proto::api::Path;
use twinpath_schemes::{Fate, Tag, Walk};

use crate::daemon::Progress;

/// A source's paths under the latest plan, if there is one: the default one, then a and b.
pub fn planned(progress: &Progress, from: SwitchId, to: SwitchId) -> Option<Vec<Path>> {
    let (network, destinations) = (progress.config.network(), progress.config.destinations());
    let view = progress.view.as_ref()?;
    let (plan, routes) = view.plan.as_ref().zip(view.routes(from, to))?;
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
    Some(paths.chain(explicit).collect())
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
