//! The network model of the first releases, for the programs that were written against it.
//!
//! Its structs and enums cannot grow, so twinpath itself uses `twinpath-model` and
//! `twinpath-formats`. Each function here converts to those, calls them, and converts back. What a
//! [`Network`] has no field for is kept in [`Targets`], and a function that must drop something warns.
#![deprecated(note = "use twinpath-model and twinpath-formats")]
#![allow(deprecated, reason = "the deprecated items are made of each other")]

mod convert;
mod load;
mod methods;
mod network;
mod settings;
mod targets;
pub mod write;

pub use load::{ReadOptions, load, load_beside, load_with_options, load_with_targets, parse};
pub use methods::changes;
pub use network::{Host, Link, Network, Switch};
pub use settings::{
    Choice, CostModel, Disjoint, Diversity, Match, Paths, Policy, Prefix, RootChoice, Routing,
    RoutingKeys, RoutingOverrides, RoutingSpec, Scheme, TagField,
};
pub use targets::{Target, Targets};
pub use twinpath_formats::{version, yaml};
pub use twinpath_model::{
    Bandwidth, Cost, End, InputError, LinkId, Mac, Port, Profile, Protocol, SwitchId, TargetKind,
    ip, units,
};

pub mod text {
    pub use twinpath_formats::text::{CodePage, MAX_BYTES, MAX_DEPTH, decode, read, set_code_page};
    pub use twinpath_model::text::printable;
}

pub mod generate {
    use twinpath_formats::generate as new;
    pub use twinpath_formats::generate::{Draws, Shape};
    use twinpath_model::InputError;

    use crate::{Network, convert::alone};

    pub fn generate(shape: Shape, draws: Draws) -> Result<Network, InputError> {
        new::generate(shape, draws).map(alone)
    }

    pub fn from_links(
        switches: usize,
        links: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Network, InputError> {
        new::from_links(switches, links).map(alone)
    }

    pub fn awkward(seed: u64, max_switches: usize) -> Network {
        alone(new::awkward(seed, max_switches))
    }
}
