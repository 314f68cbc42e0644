//! `twinpath convert`.

use std::path::PathBuf;

use twinpath_topology::write;

use crate::{args::NetworkArgs, failure::Result, output};

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Target {
    Yaml,
    Json,
}

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The format to write
    #[arg(long, value_enum, default_value = "yaml")]
    format: Target,
    /// Write here, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    network: NetworkArgs,
}

pub fn convert(args: Args) -> Result {
    let network = args.network.load()?;
    let text = match args.format {
        Target::Yaml => write::yaml(&network),
        Target::Json => format!("{:#}\n", write::json(&network)),
    };
    output::emit(args.output.as_deref(), &text)
}
