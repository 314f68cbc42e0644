//! `twinpath generate`.

use std::time::Duration;

use twinpath_formats::generate::{Draws, Shape};
use twinpath_model::units::parse_duration;

use super::convert::Destination;
use crate::failure::Result;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    kind: Kind,
    /// The same seed gives the same network
    #[arg(long, default_value_t = 0, global = true)]
    seed: u64,
    /// Draw each link's cost from 1 to this [default: 1]
    #[arg(long, value_name = "COST", global = true, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    max_cost: Option<u32>,
    /// Draw each link's delay up to this
    #[arg(long, value_name = "DURATION", global = true, value_parser = parse_duration)]
    max_delay: Option<Duration>,
    #[command(flatten)]
    destination: Destination,
}

#[derive(Debug, clap::Subcommand)]
enum Kind {
    /// Each switch is linked to those beside, above and below it
    Grid {
        rows: usize,
        /// [default: as many as rows]
        columns: Option<usize>,
    },
    /// Each switch is linked to the next
    Ring { switches: usize },
    /// Each switch is linked to every other
    #[command(alias = "full-mesh")]
    Mesh { switches: usize },
    /// Core, aggregation and edge switches with this many ports each
    FatTree { arity: usize },
    /// Random links, with a guaranteed connectivity
    Random {
        switches: usize,
        /// [default: two a switch, or as the connectivity needs]
        #[arg(long)]
        links: Option<usize>,
        /// The fewest switches or links whose failure can split it
        #[arg(long, default_value_t = 2)]
        connectivity: usize,
    },
}

pub fn generate(args: Args) -> Result {
    let shape = match args.kind {
        Kind::Grid { rows, columns } => Shape::Grid { rows, columns: columns.unwrap_or(rows) },
        Kind::Ring { switches } => Shape::Ring { switches },
        Kind::Mesh { switches } => Shape::Mesh { switches },
        Kind::FatTree { arity } => Shape::FatTree { arity },
        Kind::Random { switches, links, connectivity } => {
            let degree = connectivity.max(4).min(switches.saturating_sub(1));
            Shape::Random {
                switches,
                links: links.unwrap_or(switches.saturating_mul(degree).div_ceil(2)),
                connectivity,
            }
        }
    };
    let draws = Draws { seed: args.seed, max_cost: args.max_cost, max_delay: args.max_delay };
    args.destination.write(&twinpath_formats::generate::generate(shape, draws)?)
}
