//! `twinpath plan`.

use std::io::Write;

use twinpath_analysis::plan::Request;
use twinpath_core::Prechecked;
use twinpath_model::InputError;
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::Routes;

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
    // Routes around risks are all found before anything is printed.
    let steps = if args.to.is_some() { 1 } else { network.switches.len() as u64 };
    let bar = network.routing.avoids_risks().then(|| output::progress(steps, "planning"));
    let plan = IntactPlan::new(network)?;
    let (network, all) = (plan.network(), plan.destinations());
    let (destination, proxies) = match args.to.as_ref().map(|name| (network.find(name, 0), name)) {
        None => (None, &all.proxies[..]),
        Some((Ok(switch), _)) => (Some(switch), &[][..]),
        Some((Err(error), name)) => {
            let (node, proxy) = all.find_proxy(name).ok_or(error)?;
            (Some(node), std::slice::from_ref(proxy))
        }
    };
    let warn = |error: &InputError| {
        let error = error.clone().in_file(&args.network.name);
        tracing::warn!("`twinpath run` would refuse this network: {error}");
    };
    // The other checks need every destination's routes.
    let prechecked = prechecked.inspect_err(warn).ok().filter(|_| destination.is_none());
    let tally = prechecked.as_ref().map(Prechecked::tally);
    let inspect = &|routes: &Routes| {
        tally.iter().for_each(|tally| tally.add(routes));
        bar.iter().for_each(|bar| bar.inc(1));
        bar.iter().filter(|bar| bar.position() >= steps).for_each(|bar| bar.finish_and_clear());
    };
    let request = Request {
        plan: &plan,
        destination,
        proxies,
        is_summary: args.summary,
        paths: args.paths,
        inspect,
    };
    let mut out = output::stdout();
    match args.format {
        Format::Json => request.write_json(&mut out)?,
        Format::Text => request.write_text(&mut out)?,
    }
    out.flush()?;
    if let Some(tally) = &tally {
        all.nodes().for_each(|(node, _)| tally.add(&plan.routes(node)));
        tally.check().unwrap_or_else(|error| warn(&error));
    }
    Ok(())
}
