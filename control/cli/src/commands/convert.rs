//! `twinpath convert`.

use std::path::PathBuf;

use clap::ValueEnum;
use twinpath_topology::{Network, Targets, write};

use crate::{args::NetworkArgs, failure::Result, output};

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
    pub fn write(&self, network: &Network, targets: &Targets) -> Result {
        let text =
            match output::format_for(self.format, self.output.as_deref()).unwrap_or(Target::Yaml) {
                Target::Yaml => write::yaml_with_targets(network, targets),
                Target::Graphml => write::graphml(network),
                Target::Dot => write::dot(network),
                Target::Json => format!("{:#}\n", write::json_with_targets(network, targets)),
            };
        output::emit(self.output.as_deref(), &text)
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
    let (network, targets) = args.network.load_with_targets()?;
    args.destination.write(&network, &targets)
}
