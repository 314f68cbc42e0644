//! `twinpath verify`.

use std::{
    io::{self, Write},
    sync::Arc,
};

use twinpath_analysis::{Example, Tally, Verdict, VerifyOptions, risks::RiskReport};
use twinpath_controller::session;
use twinpath_core::{CheckedConfig, Prechecked};
use twinpath_model::{Choice, InputError, Match, Paths, Policy};
use twinpath_pipeline::intact::IntactPlan;
use twinpath_schemes::Fate;

use crate::{
    args::{Format, NetworkArgs},
    failure::{Failure, Result},
    output,
    tls::SwitchTls,
};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The most links, switches and risk groups to fail at once
    #[arg(long, value_name = "K", default_value_t = 1)]
    failures: usize,
    /// Try every single failure, but only this many random sets of several
    #[arg(long, value_name = "SETS")]
    sample: Option<usize>,
    /// The seed for --sample
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Walk the entries that the switches hold, not those that the controller would write
    #[arg(long)]
    live: bool,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    tls: SwitchTls,
}

pub fn verify(args: Args) -> Result {
    let mut network = args.network.load_for_routing()?;
    let options = VerifyOptions { failures: args.failures, sample: args.sample, seed: args.seed };
    options.check(&network)?;
    let in_file = |error: InputError| error.in_file(&args.network.name);
    // The promise about risks is for duplicated packets, which a file need not have yet.
    if network.routing.avoids_risks() && network.routing.has_pairs() {
        network.policies.insert(0, Policy::new(Match::default(), Choice::Both, Paths::Tags));
    }
    let plan_of = |network| IntactPlan::new(network).map(Arc::new).map_err(in_file);
    let bar = output::progress(network.switches.len() as u64, "verifying");
    // What the switches hold can be walked whether or not the file's own plan would fit them.
    let (plan, tables) = if args.live {
        let tls = args.tls.read()?;
        let reading = session::inspect_all(&network, tls.as_ref()).map_err(in_file)?;
        let tables = tokio::runtime::Runtime::new()?.block_on(reading).map_err(Failure::Run)?;
        (plan_of(twinpath_pipeline::walk::as_held(network, &tables))?, tables)
    } else {
        let (checked, plan) = (Prechecked::new(&network).map_err(in_file)?, plan_of(network)?);
        let tables = CheckedConfig::of_plan(checked, plan.clone()).map_err(in_file)?.tables();
        (plan, tables)
    };
    let network = plan.network();
    let mut verdict = twinpath_analysis::verify(network, &tables, options, &|| bar.inc(1))?;
    verdict.add_duplicated(&plan, &tables);
    verdict.risks = RiskReport::new(network, plan.planner(), plan.routes_to_switches());
    let (scheme, word) = (verdict.scheme.clone(), if verdict.passed { "keep" } else { "break" });
    let conclusion =
        if args.live && !twinpath_core::are_rules_of(&plan, &tables).map_err(in_file)? {
            verdict.scheme = "other".into();
            format!("the switches' rules are not those of {scheme}; they {word} what it promises")
        } else if network.routing.outside.is_some() {
            let word = if verdict.passed { "delivers" } else { "does not deliver" };
            format!("{scheme} {word} in the intact network, which is all that is asked of it")
        } else {
            format!("{scheme} {word}s its promise")
        };
    drop(bar);

    let mut out = output::stdout();
    match args.format {
        Format::Json => output::json(&mut out, &verdict)?,
        Format::Text => {
            print(&mut out, &verdict, options)?;
            writeln!(out, "\n{conclusion}")?
        }
    }
    out.flush()?;
    Failure::unless(verdict.passed)
}

fn print(out: &mut impl Write, verdict: &Verdict, options: VerifyOptions) -> io::Result<()> {
    let row = |tally: &Tally| {
        let counts = [tally.sets, tally.delivered, tally.split, tally.dropped, tally.looped]
            .map(|count| count.to_string());
        let routable = tally.delivered + tally.dropped + tally.looped;
        // Rounded down, so that 100% means all.
        let coverage = (10_000 * tally.delivered)
            .checked_div(routable)
            .map_or("-".into(), |share| format!("{:.2}%", share as f64 / 100.0));
        [std::slice::from_ref(&tally.failures), &counts, &[coverage]].concat()
    };
    let header =
        ["failures", "sets", "delivered", "network split", "routing failed", "looped", "coverage"];
    output::table(out, &header, &verdict.results.iter().map(row).collect::<Vec<_>>())?;
    if verdict.sampled_tags {
        writeln!(
            out,
            "Some flows are hashed onto more paths than can be followed, so the tags are a sample."
        )?;
    }
    if options.is_sampled() {
        writeln!(out, "The sets of several failures are a sample.")?;
    }
    for sentence in verdict.risks.iter().flat_map(RiskReport::sentences) {
        writeln!(out, "{sentence}")?;
    }
    for Example { breaks_promise, failed, from, to, address, tag, path, fate, .. } in
        &verdict.examples
    {
        let title = if *breaks_promise { "BROKEN PROMISE" } else { "Beyond the promise" };
        let failed = if failed.is_empty() { "nothing".into() } else { failed.join(" and ") };
        let address = address.as_ref().map(|address| format!(" ({address})")).unwrap_or_default();
        let end = match fate {
            Fate::Loop => "and round again: a loop",
            Fate::NoRoute => "dropped: no rule",
            Fate::NoLiveHop => "dropped: no live next hop",
            Fate::SecondFailure => "dropped: no repair is left",
            Fate::Delivered => "delivered",
        };
        writeln!(
            out,
            "\n{title}: with {failed} down, from {from} to {to}{address}, tag {}\n  {}, {end}",
            tag.0,
            path.join(" > ")
        )?;
    }
    Ok(())
}
