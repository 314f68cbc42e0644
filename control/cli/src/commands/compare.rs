//! `twinpath compare`.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use clap::ValueEnum;
use serde_json::json;
use tracing::warn;
use twinpath_analysis::compare::{Advice, Comparison, METRICS, Metric, Options, page};
use twinpath_model::{InputError, Network, text::printable};
use twinpath_pipeline::intact::IntactPlan;

use crate::{
    args::{Shaping, warn_of_ignored_risks},
    failure::Result,
    output::{self, inert},
    report::Report,
};

/// These come last in CSV, so that the first release's columns keep their places.
const LAST_COLUMNS: [&str; 3] = ["risk_coverage", "repair_labels_mean", "repair_labels_most"];

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Csv,
    Html,
}

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Network files, bundled names, or folders of files
    #[arg(value_name = "NETWORK", required = true)]
    networks: Vec<String>,
    /// A switch that is a plain shortest-path router; may be repeated, or list several with commas
    #[arg(long, value_name = "SWITCH")]
    plain: Vec<String>,
    /// The seed for samples and for path splicing
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// [default: by the output file's extension, or else text]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shaping: Shaping,
}

pub fn compare(args: Args) -> Result {
    let (networks, skipped) = load(&args)?;
    let common = Options {
        only: args.shaping.schemes().to_vec(),
        seed: args.seed,
        flags: args.shaping.flags(),
        plain: Vec::new(),
    };
    let options = networks.iter().map(|(name, network)| {
        warn_of_ignored_risks(name, network);
        let plain = plain_switches(network, &args.plain).map_err(|error| error.in_file(name))?;
        Ok(Options { plain, ..common.clone() })
    });
    let options: Vec<_> = options.collect::<Result<_>>()?;
    let report = Report::to(args.output.as_deref(), &["json", "csv", "html"])?;

    let steps: usize = networks.iter().map(|(_, network)| common.steps(network)).sum();
    let bar = output::progress(steps as u64, "comparing");
    let results: Vec<_> = networks
        .into_iter()
        .zip(options)
        .map(|((name, mut network), options)| {
            // The baselines know of no drained switches.
            for switch in network.switches.iter_mut().filter(|switch| switch.drained) {
                tracing::warn!("switch {:?} is compared as if it were not drained", switch.name);
                switch.drained = false;
            }
            let plan = IntactPlan::new(network)?;
            let comparison =
                twinpath_analysis::compare::compare(&printable(&name), &plan, &options, &|| {
                    bar.inc(1)
                });
            Ok((plan, options, comparison))
        })
        .collect::<Result<_>>()?;
    drop(bar);

    let comparisons: Vec<_> = results.iter().map(|(_, _, comparison)| comparison).collect();
    let mut out = Vec::new();
    match output::format_for(args.format, args.output.as_deref()).unwrap_or(Format::Text) {
        Format::Text => print(&mut out, &comparisons)?,
        Format::Json => {
            output::json(&mut out, &json!({ "networks": comparisons, "skipped": skipped }))?
        }
        Format::Csv => write_csv(&mut out, &comparisons).map_err(io::Error::from)?,
        Format::Html => out.write_all(page(&results, &skipped).as_bytes())?,
    }
    report.finish(&out)
}

/// The networks by name, and why any of a folder's files were passed over.
#[allow(clippy::type_complexity, reason = "two plain lists")]
fn load(args: &Args) -> Result<(Vec<(String, Network)>, Vec<String>)> {
    let (mut networks, mut skipped) = (Vec::new(), Vec::new());
    for name in &args.networks {
        if !Path::new(name).is_dir() {
            networks.push((name.clone(), args.shaping.load(name)?));
            continue;
        }
        for file in files_in(Path::new(name))
            .map_err(|error| InputError::new(format!("cannot list it: {error}")).in_file(name))?
        {
            let file = file.display().to_string();
            match args.shaping.load(&file) {
                Ok(network) => networks.push((file, network)),
                Err(error) => {
                    let reason = InputError { help: None, ..error }.to_string();
                    warn!("skipped {reason}");
                    skipped.push(reason);
                }
            }
        }
    }
    if networks.is_empty() {
        return Err(InputError::new("there is no network to compare").into());
    }
    Ok((networks, skipped))
}

/// In order of name, with those of its folders, and without hidden ones.
fn files_in(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        match entry.file_name().to_string_lossy().starts_with('.') {
            false if entry.file_type()?.is_dir() => files.extend(files_in(&entry.path())?),
            false if entry.path().is_file() => files.push(entry.path()),
            _ => {}
        }
    }
    files.sort();
    Ok(files)
}

/// A name may itself hold a comma.
fn plain_switches(
    network: &Network,
    given: &[String],
) -> std::result::Result<Vec<twinpath_model::SwitchId>, InputError> {
    let names = given.iter().flat_map(|text| {
        if network.find(text, 0).is_ok() {
            vec![text.as_str()]
        } else {
            text.split(',').map(str::trim).collect()
        }
    });
    names.map(|name| network.find(name, 0)).collect()
}

fn print(out: &mut impl Write, comparisons: &[&Comparison]) -> io::Result<()> {
    for comparison in comparisons {
        writeln!(
            out,
            "{}: {} switches, {} links\n",
            comparison.name, comparison.switches, comparison.links
        )?;
        print_table(out, comparison, |metric, scheme| (metric.of)(&comparison.schemes[scheme]))?;
        comparison.remarks().iter().try_for_each(|remark| writeln!(out, "{remark}"))?;
        let Advice { scheme, why, exposed, basis, .. } = &comparison.advice;
        writeln!(out, "\nAdvised: {scheme}")?;
        why.iter().chain(exposed).chain(basis).try_for_each(|line| writeln!(out, "  {line}"))?;
        writeln!(out)?;
    }
    if comparisons.len() > 1 {
        for (title, tenths) in [("10th percentile", 1), ("Median", 5), ("90th percentile", 9)] {
            writeln!(out, "{title} of {} networks\n", comparisons.len())?;
            print_table(out, comparisons[0], |metric, scheme| {
                let mut values: Vec<_> = comparisons
                    .iter()
                    .filter_map(|comparison| (metric.of)(&comparison.schemes[scheme]))
                    .collect();
                values.sort_by(f64::total_cmp);
                values.get((values.len().checked_sub(1)? * tenths + 5) / 10).copied()
            })?;
        }
    }
    let has_baselines = comparisons[0].schemes.iter().any(|row| row.baseline);
    let baselines = if has_baselines { "* A baseline, for analysis only. " } else { "" };
    writeln!(out, "{baselines}A failure counts where it is on a pair's path and leaves a route.")
}

fn print_table(
    out: &mut impl Write,
    like: &Comparison,
    value: impl Fn(&Metric, usize) -> Option<f64>,
) -> io::Result<()> {
    let names: Vec<_> = like
        .schemes
        .iter()
        .map(|row| row.scheme.clone() + if row.baseline { "*" } else { "" })
        .collect();
    let rows = METRICS.iter().filter_map(|metric| {
        let values: Vec<_> = (0..names.len()).map(|scheme| value(metric, scheme)).collect();
        let cells = std::iter::once(metric.title.to_owned())
            .chain(values.iter().map(|&value| metric.show(value)));
        values.iter().any(Option::is_some).then(|| cells.collect())
    });
    let header: Vec<_> = std::iter::once("").chain(names.iter().map(String::as_str)).collect();
    output::table(out, &header, &rows.collect::<Vec<_>>())?;
    writeln!(out)
}

fn write_csv(out: &mut impl Write, comparisons: &[&Comparison]) -> csv::Result<()> {
    let mut csv = csv::Writer::from_writer(out);
    let (first, last): (Vec<_>, Vec<_>) =
        METRICS.iter().partition(|metric| !LAST_COLUMNS.contains(&metric.key));
    csv.write_record(
        ["network", "switches", "links", "scheme", "baseline"]
            .into_iter()
            .chain(first.iter().map(|metric| metric.key))
            .chain(["weakest_link", "sampling"])
            .chain(last.iter().map(|metric| metric.key)),
    )?;
    for comparison in comparisons {
        for row in &comparison.schemes {
            let head = [
                inert(&comparison.name),
                comparison.switches.to_string(),
                comparison.links.to_string(),
                row.scheme.clone(),
                row.baseline.to_string(),
            ];
            let [first, last] = [&first, &last].map(|metrics| {
                let values = metrics.iter().map(|metric| (metric.of)(row));
                values.map(|value| value.map(|value| value.to_string()).unwrap_or_default())
            });
            let tail = [
                inert(row.resilience.weakest_link.as_deref().unwrap_or_default()),
                comparison.sampling.join("; "),
            ];
            csv.write_record(head.into_iter().chain(first).chain(tail).chain(last))?;
        }
    }
    Ok(csv.flush()?)
}
