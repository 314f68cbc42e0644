//! `twinpath convert`.

use std::path::PathBuf;

use clap::ValueEnum;
use twinpath_formats::write;
use twinpath_model::Network;

use crate::{args::NetworkArgs, failure::Result, output, report::Report};

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Target {
    #[value(alias = "yml")]
    Yaml,
    Json,
    Graphml,
    #[value(alias = "gv")]
    Dot,
}

/// Where a network is written, and how.
#[derive(Debug, clap::Args)]
pub struct Destination {
    /// The format to write [default: by the output file's extension, or else yaml]
    #[arg(long, value_enum, global = true)]
    format: Option<Target>,
    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE", global = true)]
    output: Option<PathBuf>,
}

impl Destination {
    /// Refuses a path before the work begins.
    pub fn open(&self) -> Result<Report> {
        Report::to(self.output.as_deref(), &["yaml", "yml", "json", "graphml", "dot", "gv"])
    }

    pub fn write(&self, network: &Network) -> Result {
        self.finish(self.open()?, network)
    }

    pub fn finish(&self, report: Report, network: &Network) -> Result {
        let text =
            match output::format_for(self.format, self.output.as_deref()).unwrap_or(Target::Yaml) {
                Target::Yaml => write::yaml(network),
                Target::Graphml => write::graphml(network),
                Target::Dot => write::dot(network),
                Target::Json => format!("{:#}\n", write::json(network)),
            };
        report.finish(text.as_bytes())
    }
}

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: NetworkArgs,
}

pub fn convert(args: Args) -> Result {
    let network = args.network.load()?;
    args.destination.write(&network)
}
