//! Where the log goes, and how much of it.

use std::io::IsTerminal;

use tracing_subscriber::{filter::Targets, fmt, prelude::*};
use twinpath_controller::web::Journal;

use crate::args::Format;

const USUAL: &str = "warn,twinpath=info";
/// In a lab, failures are the plan and not news.
const IN_A_LAB: &str = "error,twinpath::=info,twinpath_topology=info,twinpath_scenario::schedule=warn,twinpath_scenario::real_time=info";
const ON_THE_PAGE: &str = "twinpath_core=info,twinpath_controller=info,twinpath_scenario=info";

pub fn start(format: Format, is_lab: bool, journal: Option<Journal>) {
    let parse = |text: &str| text.parse::<Targets>().ok();
    let given = std::env::var("TWINPATH_LOG").ok().and_then(|given| parse(&given));
    let filter = given.or_else(|| parse(if is_lab { IN_A_LAB } else { USUAL })).unwrap_or_default();
    let lines = fmt::layer()
        .with_target(false)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal());
    let lines = match format {
        Format::Text => lines.boxed(),
        Format::Json => lines.json().flatten_event(true).boxed(),
    };
    let journal =
        journal.map(|journal| journal.with_filter(parse(ON_THE_PAGE).unwrap_or_default()));
    tracing_subscriber::registry().with(lines.with_filter(filter)).with(journal).init();
}
