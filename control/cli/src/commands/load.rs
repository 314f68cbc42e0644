//! `twinpath load`.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use serde_json::{Value, json};
use twinpath_analysis::{
    load::{self, COLUMNS, Report},
    picture,
};
use twinpath_model::{Bandwidth, Choice, Match, Network, Paths, Policy};
use twinpath_pipeline::intact::IntactPlan;

use crate::{
    args::{NetworkArgs, keyword},
    failure::{Failure, Result},
    output, report,
};

const MOST_ROWS: usize = 20;

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Csv,
    Svg,
}

#[derive(Debug, clap::Args)]
pub struct Args {
    /// How the demands go that have no `use` of their own [default: as the file's policies say]
    #[arg(long = "use", value_name = "USE", value_parser = keyword::<Choice>())]
    choice: Option<Choice>,
    /// The bandwidth of the links that have none, such as 10Gbit
    #[arg(long, value_name = "RATE")]
    bandwidth: Option<Bandwidth>,
    /// [default: by the output file's extension, or else text]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    network: NetworkArgs,
}

pub fn load(args: Args) -> Result {
    let mut network = args.network.load_for_routing()?;
    let file = report::Report::to(args.output.as_deref(), &["json", "csv", "svg"])?;
    network.links.iter_mut().for_each(|link| link.bandwidth = link.bandwidth.or(args.bandwidth));
    let is_uniform = network.demands.list.is_empty();
    let usual = args.choice.unwrap_or(network.usual_choice());
    // The plan is made as if a policy asked for each `use` that a demand has.
    network.demands.list = network.demands_or_uniform();
    let mut choices = vec![usual];
    choices
        .extend(network.demands.list.iter_mut().map(|demand| *demand.choice.get_or_insert(usual)));
    choices.dedup();
    network.policies =
        choices.into_iter().map(|it| Policy::new(Match::default(), it, Paths::Tags)).collect();
    let bar = output::progress(load::steps(&network) as u64, "loading");
    let plan = IntactPlan::new(network).map_err(|error| error.in_file(&args.network.name))?;
    let report = Report { choice: usual.to_string(), ..load::load(&plan, &|| bar.inc(1)) };
    drop(bar);

    let mut out = Vec::new();
    match output::format_for(args.format, args.output.as_deref()).unwrap_or(Format::Text) {
        Format::Text => print(&mut out, plan.network(), &report, is_uniform)?,
        Format::Json => output::json(&mut out, &report)?,
        Format::Svg => out = picture::load(plan.network(), &report).into(),
        Format::Csv => {
            let cell = |value: &Value| match value {
                Value::String(text) => output::inert(text),
                Value::Null => String::new(),
                number => number.to_string(),
            };
            let rows = report.links.iter().map(|row| json!(row));
            output::csv(
                &mut out,
                &COLUMNS,
                rows.map(|row| COLUMNS.iter().map(|key| cell(&row[key])).collect()),
            )?
        }
    }
    file.finish(&out)?;
    Failure::unless(report.passed)
}

fn print(
    out: &mut impl Write,
    network: &Network,
    report: &Report,
    is_uniform: bool,
) -> io::Result<()> {
    report.answer.iter().try_for_each(|sentence| writeln!(out, "{sentence}"))?;
    let columns = [
        ("capacity", "bandwidth"),
        ("load", "intact"),
        ("worst", "link fails"),
        ("recomputed", "recomputed"),
        ("switch_worst", "switch fails"),
        ("switch_recomputed", "recomputed"),
        ("risk_worst", "risk fails"),
        ("risk_recomputed", "recomputed"),
    ];
    let shown: Vec<_> =
        report.ranked().into_iter().take(MOST_ROWS).map(|(_, row)| (row, json!(row))).collect();
    let columns: Vec<_> = columns
        .into_iter()
        .filter(|(key, _)| shown.iter().any(|(_, it)| it[key].is_number()))
        .collect();
    let rows = shown.iter().map(|(row, fields)| {
        let figures =
            columns.iter().map(|(key, _)| fields[key].as_f64().map_or("-".into(), Report::figure));
        [network.link_name(row.link), row.from.clone()].into_iter().chain(figures).collect()
    });
    let header: Vec<_> =
        ["link", "from"].into_iter().chain(columns.iter().map(|(_, title)| *title)).collect();
    writeln!(out)?;
    output::table(out, &header, &rows.collect::<Vec<_>>())?;
    if report.links.len() > MOST_ROWS {
        writeln!(out, "and {} more, which CSV and JSON have", report.links.len() - MOST_ROWS)?;
    }
    let (demands, Report { scheme, choice, .. }) =
        (twinpath_formats::demands::describe(&network.demands), report);
    writeln!(out, "\nScheme {scheme}, use {choice}: {demands}.")?;
    if is_uniform {
        writeln!(out, "The network has no demands, so each pair of edge switches was given 1.")?;
    }
    if report.unit.is_none() && report.links.iter().any(|row| row.capacity.is_some()) {
        writeln!(out, "Beside the links' bandwidths, the rates count as Mbit/s.")?;
    }
    Ok(())
}
