//! A scenario under several schemes and seeds, and `twinpath report`, which shows such runs.

use std::{
    io::{self, Write},
    ops::Range,
    path::{Path, PathBuf},
};

use indexmap::IndexMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use twinpath_formats::{RoutingOverrides, text};
use twinpath_model::InputError;
use twinpath_scenario::{Observers, Outage, Report, Scenario, run_virtual_time};

use crate::{
    failure::{Failure, Result},
    output::{self, TableFormat},
    report,
};

const MOST_SEEDS: u64 = 100_000;
const COLUMNS: [&str; 7] = ["scheme", "seed", "failure", "at_s", "flow", "lost", "gap_ms"];

/// What some runs have measured.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Runs {
    #[serde(default)]
    passed: bool,
    /// One for each scheme, seed, failure and flow.
    outages: Vec<Outage>,
    #[serde(default)]
    violations: Vec<String>,
}

/// Where the results go. Both files are refused before the work begins.
pub struct Outputs {
    pub format: TableFormat,
    pub table: report::Report,
    pub plot: Option<report::Report>,
}

impl Outputs {
    pub fn open(
        format: Option<TableFormat>,
        table: Option<&Path>,
        plot: Option<&Path>,
    ) -> Result<Self> {
        Ok(Self {
            format: output::format_for(format, table).unwrap_or_default(),
            table: report::Report::to(table, &["json", "csv"])?,
            plot: plot.map(|path| report::Report::to(Some(path), &["svg", "html"])).transpose()?,
        })
    }
}

pub fn parse_seeds(text: &str) -> std::result::Result<Range<u64>, String> {
    let ends =
        text.split_once("..").and_then(|(first, end)| Some(first.parse().ok()?..end.parse().ok()?));
    ends.filter(|seeds: &Range<u64>| {
        (1..=MOST_SEEDS).contains(&seeds.end.saturating_sub(seeds.start))
    })
    .ok_or(format!("write from 1 to {MOST_SEEDS} seeds as in 1..21, which is 1 to 20"))
}

/// Prints the scenario as each run would have it.
pub fn resolve(name: &str, schemes: &[RoutingOverrides], seeds: &[Option<u64>]) -> Result {
    let all =
        schemes.iter().flat_map(|it| seeds.iter().map(|&seed| Scenario::load(name, it, seed)));
    let runs = all.map(|scenario| Ok(scenario?.resolved())).collect::<Result<Vec<_>>>()?;
    output::emit(&format!("{:#}\n", serde_json::json!({ "runs": runs })))
}

pub fn run(
    name: &str,
    schemes: &[RoutingOverrides],
    seeds: &[Option<u64>],
    outputs: Outputs,
) -> Result {
    // A mistake shows before the first run.
    for routing in schemes {
        Scenario::load(name, routing, seeds[0])?
            .warnings()
            .iter()
            .for_each(|it| tracing::warn!("{it}"));
    }
    let all: Vec<_> =
        schemes.iter().flat_map(|it| seeds.iter().map(move |&seed| (it, seed))).collect();
    let bar = output::progress(all.len() as u64, "running");
    let one = |&(routing, seed): &(&RoutingOverrides, _)| {
        let scenario = Scenario::load(name, routing, seed)?;
        let Report { outages, violations, .. } = run_virtual_time(&scenario, Observers::default())?;
        bar.inc(1);
        let title =
            |violation| format!("{}, seed {}: {violation}", scenario.scheme(), scenario.seed());
        Ok((outages, Vec::from_iter(violations.into_iter().map(title))))
    };
    let results: Vec<_> = all.par_iter().map(one).collect::<Result<_>>()?;
    drop(bar);
    let mut runs = Runs::default();
    for (outages, violations) in results {
        runs.outages.extend(outages);
        runs.violations.extend(violations);
    }
    runs.passed = runs.violations.is_empty();
    runs.write(outputs)?;
    Failure::unless(runs.passed)
}

#[derive(Debug, clap::Args)]
pub struct ReportArgs {
    /// What `twinpath lab --format json` wrote, for one run or several
    runs: PathBuf,
    /// [default: by the output file's extension, or else text]
    #[arg(long, value_enum)]
    format: Option<TableFormat>,
    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw each scheme's distribution of gaps into an SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

pub fn report(args: ReportArgs) -> Result {
    let runs = text::read(&args.runs).and_then(|text| {
        serde_json::from_str::<Runs>(&text)
            .map_err(|error| InputError::new(format!("this is no report of a lab: {error}")))
    });
    let runs = runs.map_err(|error| error.in_file(&args.runs.display().to_string()))?;
    runs.write(Outputs::open(args.format, args.output.as_deref(), args.plot.as_deref())?)
}

pub fn write_csv(out: &mut impl Write, outages: &[Outage]) -> io::Result<()> {
    let row = |Outage { scheme, seed, failure, at_s, flow, lost, gap_ms }: &Outage| {
        let [scheme, failure, flow] = [scheme, failure, flow].map(|text| output::inert(text));
        vec![
            scheme,
            seed.to_string(),
            failure,
            at_s.to_string(),
            flow,
            lost.to_string(),
            gap_ms.to_string(),
        ]
    };
    output::csv(out, &COLUMNS, outages.iter().map(row))
}

impl Runs {
    /// The gaps in rising order, and the packets lost, for each value of `key`.
    fn grouped<'a, K: std::hash::Hash + Eq>(
        &'a self,
        key: impl Fn(&'a Outage) -> K,
    ) -> IndexMap<K, (Vec<f64>, u64)> {
        let mut groups = IndexMap::<_, (Vec<_>, u64)>::new();
        for outage in &self.outages {
            let (gaps, lost) = groups.entry(key(outage)).or_default();
            gaps.push(outage.gap_ms);
            *lost += outage.lost;
        }
        groups.values_mut().for_each(|(gaps, _)| gaps.sort_by(f64::total_cmp));
        groups
    }

    fn write(&self, Outputs { format, table, plot }: Outputs) -> Result {
        if let Some(plot) = plot {
            let groups = self.grouped(|outage| &outage.scheme[..]);
            let curves: Vec<_> =
                groups.iter().map(|(&scheme, (gaps, _))| (scheme, &gaps[..])).collect();
            plot.finish(twinpath_analysis::picture::gaps(&curves).as_bytes())?;
        }
        let mut out = Vec::new();
        match format {
            TableFormat::Json => output::json(&mut out, self)?,
            TableFormat::Csv => write_csv(&mut out, &self.outages)?,
            TableFormat::Text => self.print(&mut out)?,
        }
        self.violations.iter().for_each(|violation| tracing::error!("{violation}"));
        table.finish(&out)
    }

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        let groups = self.grouped(|outage| (&outage.scheme, &outage.flow));
        let rows = groups.into_iter().map(|((scheme, flow), (gaps, lost))| {
            let gap =
                |tenths: usize| format!("{:.1} ms", gaps[(gaps.len() * tenths).div_ceil(10) - 1]);
            vec![
                scheme.clone(),
                flow.clone(),
                gaps.len().to_string(),
                lost.to_string(),
                gap(5),
                gap(9),
                gap(10),
            ]
        });
        let header =
            ["scheme", "flow", "failures", "lost", "median gap", "90th percentile", "longest"];
        output::table(out, &header, &rows.collect::<Vec<_>>())
    }
}
