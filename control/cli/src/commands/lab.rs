//! `twinpath lab` and `twinpath demo`.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    ops::Range,
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};

use twinpath_model::InputError;
use twinpath_scenario::{
    Control, FlowReport, Observers, Report, Scenario, run_real_time, run_virtual_time,
};

use super::experiment::{self, Outputs};
use crate::{
    args::RoutingArgs,
    failure::{Failure, Result},
    output::{self, TableFormat},
    report,
    web::WebArgs,
};

const STRIP_WIDTH: usize = 30;
const MAX_EVENTS_SHOWN: usize = 12;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A scenario file, or demo, each-link, fifty-failures, one-cut or switch-restart
    scenario: String,
    /// Overrides the scenario's seed
    #[arg(long)]
    seed: Option<u64>,
    /// Run once with each of these seeds, in virtual time; 1..21 is 1 to 20
    #[arg(long, value_name = "FIRST..END", value_parser = experiment::parse_seeds, conflicts_with = "seed")]
    seeds: Option<Range<u64>>,
    /// Print the scenario as JSON with every default and random draw resolved, and run nothing
    #[arg(long)]
    resolve: bool,
    /// Start no controller: write the network to this new file, and wait for your own `twinpath run FILE`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["virtual_time", "web"])]
    outside_controller: Option<PathBuf>,
    #[command(flatten)]
    pub run: DemoArgs,
}

#[derive(Debug, clap::Args)]
pub struct DemoArgs {
    /// Run on a simulated clock: deterministic, and as fast as it goes
    #[arg(long, conflicts_with = "web")]
    pub virtual_time: bool,
    /// Write the IP packets that hosts send and that switches send each other to a pcap file
    #[arg(long, value_name = "FILE")]
    capture: Option<PathBuf>,
    /// Draw into an SVG file: each flow's delivery over time or, for several runs, each scheme's gaps
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// [default: by the output file's extension, or else text]
    #[arg(long, value_enum)]
    format: Option<TableFormat>,
    /// Write the report here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    pub page: WebArgs,
    #[command(flatten)]
    routing: RoutingArgs,
}

impl DemoArgs {
    fn outputs(&self) -> Result<Outputs> {
        Outputs::open(self.format, self.output.as_deref(), self.plot.as_deref())
    }
}

pub fn demo(args: DemoArgs) -> Result {
    let demo = Scenario::demo(&args.routing.spec()?)?;
    run(&if args.page.web.is_some() { demo.into_tour() } else { demo }, Control::Inside, &args)
}

pub fn lab(mut args: Args) -> Result {
    let schemes = args.run.routing.specs();
    let seeds = args.seeds.clone().map_or(vec![args.seed], |seeds| seeds.map(Some).collect());
    if schemes.len() * seeds.len() > 1 {
        if args.resolve {
            return experiment::resolve(&args.scenario, &schemes, &seeds);
        }
        if args.outside_controller.is_some()
            || args.run.capture.is_some()
            || args.run.page.web.is_some()
        {
            let error =
                InputError::new("--web, --capture and --outside-controller are for one run");
            return Err(error.help("give one scheme, and --seed").into());
        }
        return experiment::run(&args.scenario, &schemes, &seeds, args.run.outputs()?);
    }
    args.run.virtual_time |=
        args.seeds.is_some() && args.outside_controller.is_none() && args.run.page.web.is_none();
    let scenario = Scenario::load(&args.scenario, &schemes[0], seeds[0])?;
    scenario.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    if args.resolve {
        return output::emit(&format!("{:#}\n", scenario.resolved()));
    }
    run(
        &scenario,
        args.outside_controller.as_deref().map_or(Control::Inside, Control::Outside),
        &args.run,
    )
}

fn run(scenario: &Scenario, control: Control<'_>, args: &DemoArgs) -> Result {
    let Outputs { format, table, plot } = args.outputs()?;
    // A capture is of use even if the run is cut short, so it is written as it comes.
    let capture = args
        .capture
        .as_deref()
        .map(|path| File::create(path).map_err(|error| report::cannot_write(path, error)));
    let site = args.page.open()?;
    let bar = output::progress(scenario.duration().as_micros() as u64, "running");
    let observers = Observers {
        capture: capture.transpose()?.map(|file| Box::new(BufWriter::new(file)) as _),
        // The page shows the progress, and the bar is gone once it is dropped.
        progress: site.is_none().then(|| {
            Box::new(move |passed: Duration| bar.set_position(passed.as_micros() as u64)) as _
        }),
        site,
        interrupt: (!args.virtual_time).then(on_ctrl_c).transpose()?,
    };
    let report = if args.virtual_time {
        run_virtual_time(scenario, observers)
    } else {
        run_real_time(scenario, control, observers)
    }?;
    if let Some(plot) = plot {
        let flows: Vec<_> =
            report.flows.iter().map(|flow| (flow.name.as_str(), &flow.over_time[..])).collect();
        plot.finish(
            twinpath_analysis::picture::delivery(&flows, report.duration, &report.timeline)
                .as_bytes(),
        )?;
    }
    let mut out = Vec::new();
    match format {
        TableFormat::Json => output::json(&mut out, &report)?,
        TableFormat::Csv => experiment::write_csv(&mut out, &report.outages)?,
        TableFormat::Text => print(&mut out, &report, args.virtual_time)?,
    }
    table.finish(&out)?;
    if report.interrupted { Err(Failure::Interrupted) } else { Failure::unless(report.passed) }
}

/// A flag that the first Ctrl-C sets. The second ends the program at once.
fn on_ctrl_c() -> io::Result<&'static AtomicBool> {
    static FLAG: AtomicBool = AtomicBool::new(false);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    std::thread::spawn(move || {
        while runtime.block_on(tokio::signal::ctrl_c()).is_ok() {
            if FLAG.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        }
    });
    Ok(&FLAG)
}

fn print(out: &mut impl Write, report: &Report, virtual_time: bool) -> io::Result<()> {
    let clock = if virtual_time { "virtual" } else { "real" };
    // An interrupted run ends at any nanosecond.
    let duration = Duration::from_millis(report.duration.as_millis() as u64);
    let timeline = &report.timeline;
    writeln!(out, "{duration:?} on embedded switches, in {clock} time")?;
    for (at, what) in timeline.iter().take(MAX_EVENTS_SHOWN) {
        writeln!(out, "  at {at:?}: {what}")?;
    }
    if timeline.len() > MAX_EVENTS_SHOWN {
        writeln!(out, "  and {} more events", timeline.len() - MAX_EVENTS_SHOWN)?;
    }
    let row = |flow: &FlowReport| {
        let counts =
            [flow.sent, flow.lost, flow.duplicates, flow.reordered].map(|count| count.to_string());
        [
            &[flow.name.clone(), flow.choice.to_string()],
            &counts[..],
            &[
                format!("{:.1} ms", flow.longest_gap_ms),
                format!("{:.1}", flow.option_bytes),
                strip(flow),
            ],
        ]
        .concat()
    };
    writeln!(out)?;
    let header = [
        "flow",
        "use",
        "sent",
        "lost",
        "duplicates",
        "reordered",
        "longest gap",
        "option bytes",
        "over time (x: loss)",
    ];
    output::table(out, &header, &report.flows.iter().map(row).collect::<Vec<_>>())?;
    writeln!(out)?;
    for (title, counts) in [("dropped", &report.drops), ("detoured", &report.detours)]
        .into_iter()
        .filter(|(_, counts)| !counts.is_empty())
    {
        let counts: Vec<_> =
            counts.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
        writeln!(out, "{title} by the switches: {}", counts.join(", "))?;
    }
    for (link, frames) in &report.overflows {
        writeln!(out, "dropped by link {link}, which was full: {frames}")?;
    }
    if report.path_computations > 0 {
        let Report { path_computations, on_demand_entries, .. } = report;
        writeln!(
            out,
            "on demand: {path_computations} path computations, {on_demand_entries} entries per switch and destination"
        )?;
    }
    report.violations.iter().try_for_each(|violation| writeln!(out, "FAILED {violation}"))?;
    if report.interrupted {
        writeln!(out, "interrupted")?;
    }
    if report.passed { writeln!(out, "passed") } else { Ok(()) }
}

fn strip(flow: &FlowReport) -> String {
    let parts = flow.over_time.chunks(flow.over_time.len().div_ceil(STRIP_WIDTH));
    parts
        .map(|bins| if bins.iter().all(|[sent, received]| sent == received) { '.' } else { 'x' })
        .collect()
}
