//! `twinpath lab` and `twinpath demo`.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::PathBuf,
    time::Duration,
};

use twinpath_scenario::{
    Control, FlowReport, Observers, Report, Scenario, run_real_time, run_virtual_time,
};

use crate::{
    args::{Format, RoutingArgs},
    failure::{Failure, Result},
    output, report,
    web::WebArgs,
};

const STRIP_WIDTH: usize = 30;
const MAX_EVENTS_SHOWN: usize = 12;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// A scenario file, or demo, each-link, fifty-failures or switch-restart
    scenario: String,
    /// Overrides the scenario's seed
    #[arg(long)]
    seed: Option<u64>,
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
    /// Draw each flow's delivery over time into an SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    pub page: WebArgs,
    #[command(flatten)]
    routing: RoutingArgs,
}

pub fn demo(args: DemoArgs) -> Result {
    let demo = Scenario::demo(&args.routing.spec())?;
    run(&if args.page.web.is_some() { demo.into_tour() } else { demo }, Control::Inside, &args)
}

pub fn lab(args: Args) -> Result {
    let scenario = Scenario::load(&args.scenario, &args.run.routing.spec(), args.seed)?;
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
    let plot = args
        .plot
        .as_deref()
        .map(|path| report::Report::to(Some(path), &["svg", "html"]))
        .transpose()?;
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
            twinpath_analysis::picture::delivery(&flows, scenario.duration(), &scenario.timeline())
                .as_bytes(),
        )?;
    }
    let mut out = output::stdout();
    match args.format {
        Format::Json => output::json(&mut out, &report)?,
        Format::Text => print(&mut out, scenario, &report, args.virtual_time)?,
    }
    out.flush()?;
    Failure::unless(report.passed)
}

fn print(
    out: &mut impl Write,
    scenario: &Scenario,
    report: &Report,
    virtual_time: bool,
) -> io::Result<()> {
    let clock = if virtual_time { "virtual" } else { "real" };
    writeln!(out, "{:?} on embedded switches, in {clock} time", scenario.duration())?;
    let timeline = scenario.timeline();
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
    if report.passed { writeln!(out, "passed") } else { Ok(()) }
}

fn strip(flow: &FlowReport) -> String {
    let parts = flow.over_time.chunks(flow.over_time.len().div_ceil(STRIP_WIDTH));
    parts
        .map(|bins| if bins.iter().all(|[sent, received]| sent == received) { '.' } else { 'x' })
        .collect()
}
