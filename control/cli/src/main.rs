//! The `twinpath` command: arguments and printing. The work is done in the other crates.

mod args;
mod commands;
mod failure;
#[cfg(target_os = "linux")]
mod forwarding;
mod logs;
mod output;
mod report;
mod tls;
mod web;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use twinpath_formats::text::{CodePage, set_code_page};

use crate::{args::Format, commands::*, failure::Failure};

// Frames and gRPC messages come and go by the million, on which glibc's allocator is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Keeps IP traffic flowing when links and switches fail.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done, 1 a check or run failed, 2 bad usage or input.\nTWINPATH_LOG sets the log level: error, warn, info or debug."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The code page of files that are not Unicode, such as windows-1250 or shift_jis
    #[arg(long, value_name = "NAME", global = true, help_heading = "Files")]
    encoding: Option<CodePage>,
    /// How logs are written to standard error
    #[arg(long, value_enum, global = true, default_value_t, help_heading = "Logs")]
    log_format: Format,
}

#[derive(Subcommand)]
enum Command {
    /// Cut a link of Abilene under an unprotected and a duplicated flow
    Demo(lab::DemoArgs),
    /// Run a scenario on embedded switches, without root
    Lab(lab::Args),
    /// Show the JSON report of some runs as a table, as CSV or as a figure
    Report(experiment::ReportArgs),
    /// Control a network of P4Runtime switches
    Run(Box<run::Args>),
    /// Be one switch of a network, with its agent, on this machine's interfaces
    #[cfg(target_os = "linux")]
    Node(node::Args),
    /// Probe one switch's links from beside it, with or without a controller
    #[cfg(target_os = "linux")]
    Agent(agent::Args),
    /// Run one embedded switch on Linux interfaces, with simple_switch_grpc's flags
    #[cfg(target_os = "linux")]
    Switch(switch::Args),
    /// Find the links between running switches, and print the network
    Survey(survey::Args),
    /// Show paths, tags and rules, offline
    Plan(plan::Args),
    /// Walk the table entries under every failure
    Verify(verify::Args),
    /// Discover disjoint paths between the edge switches in one shot
    Discover(discover::Args),
    /// Set the schemes side by side, for one network or a folder
    Compare(compare::Args),
    /// Show each link's load, intact and under its worst single failure
    Load(load::Args),
    /// Draw a network and its paths as SVG
    Draw(draw::Args),
    /// Write a network in another format, with every default spelled out
    Convert(convert::Args),
    /// Make a grid, ring, full mesh, fat tree or random network
    Generate(generate::Args),
    /// Show a running controller's switches, links, unprotected pairs and drops
    Status(remote::Args),
    /// Show a running controller's paths between two switches
    Paths(remote::PathsArgs),
    /// Show where a packet goes, from the live tables
    Trace(remote::TraceArgs),
    /// Make a running controller apply its changed network file, without loss unless its pipeline changes
    Reload(remote::ReloadArgs),
    /// Write out the P4 sources, for a program of your own to include
    P4(own_p4::SourcesArgs),
    /// Show the entries and counters that your own P4 adds to a running switch
    Counters(own_p4::CountersArgs),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    let arguments = web::with_address_spelled_out(std::env::args_os());
    let matches = args::in_any_case(Cli::command()).get_matches_from(arguments);
    let Cli { command, encoding, log_format } =
        Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    if let Some(code_page) = encoding {
        set_code_page(code_page);
    }
    let mut needs = logs::Needs::default();
    match &command {
        Command::Demo(run) | Command::Lab(lab::Args { run, .. }) => {
            needs = logs::Needs {
                never_waits: !run.virtual_time,
                is_lab: true,
                journal: run.page.journal(),
            }
        }
        Command::Run(run) => (needs.never_waits, needs.journal) = (true, run.page.journal()),
        #[cfg(target_os = "linux")]
        Command::Agent(_) | Command::Node(_) | Command::Switch(_) => needs.never_waits = true,
        _ => {}
    }
    let log = logs::start(log_format, needs);

    let result = match command {
        Command::Demo(args) => lab::demo(args),
        Command::Lab(args) => lab::lab(args),
        Command::Report(args) => experiment::report(args),
        Command::P4(args) => own_p4::sources(args),
        Command::Counters(args) => own_p4::counters(args),
        Command::Run(args) => run::run(*args),
        #[cfg(target_os = "linux")]
        Command::Switch(args) => switch::switch(args),
        #[cfg(target_os = "linux")]
        Command::Agent(args) => agent::agent(args),
        #[cfg(target_os = "linux")]
        Command::Node(args) => node::node(args),
        Command::Survey(args) => survey::survey(args),
        Command::Plan(args) => plan::plan(args),
        Command::Verify(args) => verify::verify(args),
        Command::Generate(args) => generate::generate(args),
        Command::Compare(args) => compare::compare(args),
        Command::Load(args) => load::load(args),
        Command::Draw(args) => draw::draw(args),
        Command::Status(args) => remote::status(args),
        Command::Paths(args) => remote::paths(args),
        Command::Trace(args) => remote::trace(args),
        Command::Reload(args) => remote::reload(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "twinpath", &mut script);
            output::emit(&String::from_utf8_lossy(&script))
        }
        Command::Discover(args) => discover::discover(args),
        Command::Convert(args) => convert::convert(args),
    };
    let (status, error) = result.map_or_else(Failure::report, |()| (ExitCode::SUCCESS, None));
    log.finish(error);
    status
}
