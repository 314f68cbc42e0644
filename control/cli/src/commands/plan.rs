//! `twinpath plan`.

use std::{io::Write, sync::Arc};

use twinpath_analysis::plan::Request;
use twinpath_core::{CheckedConfig, Prechecked};
use twinpath_pipeline::intact::IntactPlan;

use crate::{
    args::{Format, NetworkArgs},
    failure::Result,
    output,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Only this destination: a switch, or a prefix or an address that has several owners
    #[arg(long, value_name = "SWITCH")]
    to: Option<String>,
    /// Compute everything, and print only totals
    #[arg(long)]
    summary: bool,
    /// Also show up to K wholly disjoint paths for each pair, at the least total cost
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u16).range(1..))]
    paths: Option<u16>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    network: NetworkArgs,
}

pub fn plan(args: Args) -> Result {
    let network = args.network.load_for_routing()?;
    let prechecked = Prechecked::new(&network);
    let plan = Arc::new(IntactPlan::new(network)?);
    let (network, all) = (plan.network(), plan.destinations());
    let (destination, proxies) = match args.to.map(|name| (network.find(&name, 0), name)) {
        None => (None, &all.proxies[..]),
        Some((Ok(switch), _)) => (Some(switch), &[][..]),
        Some((Err(error), name)) => {
            let (node, proxy) = all.find_proxy(&name).ok_or(error)?;
            (Some(node), std::slice::from_ref(proxy))
        }
    };
    let fit = prechecked.and_then(|prechecked| match destination {
        // The other checks would need every destination's routes.
        Some(_) => Ok(()),
        None => CheckedConfig::of_plan(prechecked, plan.clone()).map(drop),
    });
    if let Err(error) = fit {
        tracing::warn!(
            "`twinpath run` would refuse this network: {}",
            error.in_file(&args.network.name)
        );
    }
    let request =
        Request { plan: &plan, destination, proxies, is_summary: args.summary, paths: args.paths };
    let mut out = output::stdout();
    match args.format {
        Format::Json => request.write_json(&mut out)?,
        Format::Text => request.write_text(&mut out)?,
    }
    Ok(out.flush()?)
}
