//! `twinpath draw`.

use std::path::PathBuf;

use twinpath_analysis::picture::{self, Highlight};
use twinpath_model::{Choice, Cost, InputError, LinkId, Network};
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::{Fate, Tag, Walk};

use crate::{args::NetworkArgs, failure::Result, report::Report};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Show the paths from this switch
    #[arg(long, value_name = "SWITCH", requires = "to")]
    from: Option<String>,
    /// Show the paths to this switch
    #[arg(long, value_name = "SWITCH", requires = "from")]
    to: Option<String>,
    /// Fail the link between two switches; may be repeated
    #[arg(long, num_args = 2, value_name = "SWITCH")]
    fail: Vec<String>,
    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    network: NetworkArgs,
}

pub fn draw(args: Args) -> Result {
    let report = Report::to(args.output.as_deref(), &["svg", "html"])?;
    let plan = IntactPlan::new(args.network.load_for_routing()?)?;
    let network = plan.network();
    let failed = failed_links(network, &args.fail)?;
    let ends: Vec<_> = args
        .from
        .iter()
        .chain(&args.to)
        .map(|name| network.find(name, 0))
        .collect::<std::result::Result<_, _>>()?;
    let mut paths = [None, None, None];
    if let [from, to] = ends[..] {
        let routes = plan.routes(to);
        let is_up = |link: LinkId| !failed.contains(&link);
        let highlight = |name: &str, by: String, Walk { links, fate }| {
            let end = match fate {
                Fate::Delivered => {
                    format!("cost {}", Cost::from_millionths(plan.graph().cost_of(&links)))
                }
                Fate::Loop => "loops".into(),
                _ => "lost".into(),
            };
            Highlight { title: format!("{name} ({by}): {end}"), links }
        };
        let path = |name: &str, index: usize| {
            let first = routes.pair_paths(plan.graph(), from)?[index].first().copied();
            let by = match routes.explicit_pairs().contains_key(&from) {
                true => "path ID".into(),
                false => format!("tag {}", routes.pair(from)?[index].0),
            };
            let mut shown =
                highlight(name, by, routes.walk_of_pair(plan.graph(), from, index, is_up));
            if first.is_some_and(|link| !is_up(link)) {
                shown.title += "; a duplicated packet's copy is not repaired";
            }
            Some(shown)
        };
        let walk = routes.walk(plan.graph(), from, Tag(0), is_up);
        let mut ordinary = highlight("ordinary traffic", "tag 0".into(), walk);
        if routes.hashed {
            let arrive =
                100.0 * routes.spread(plan.graph(), from, Choice::Shortest, is_up).delivered;
            ordinary.title += &format!("; flows are hashed, and {}% arrive", arrive.floor());
        }
        paths = [path("path a", 0), path("path b", 1), Some(ordinary)];
    }
    report.finish(picture::network(network, &ends, &paths, &failed).as_bytes())
}

/// Of parallel links, each mention fails one more.
fn failed_links(network: &Network, names: &[String]) -> Result<Vec<LinkId>> {
    let mut failed = Vec::new();
    for [a, b] in names.as_chunks().0 {
        let link = network
            .links_between(network.find(a, 0)?, network.find(b, 0)?)
            .find(|link| !failed.contains(link));
        failed.push(link.ok_or_else(|| {
            InputError::new(format!("there is no link left to fail between {a:?} and {b:?}"))
        })?);
    }
    Ok(failed)
}
