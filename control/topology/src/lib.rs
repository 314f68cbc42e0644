//! The network model: switches, links, hosts, routing settings and policies.
//!
//! Every reader produces a `spec::NetworkSpec`, in which anything may be missing. `resolve`
//! checks it and fills in the defaults, so a [`Network`] is always complete and consistent.

mod bandwidth;
mod changes;
mod error;
pub mod generate;
pub mod ip;
mod load;
mod model;
mod read;
mod reshape;
mod resolve;
mod settings;
mod spec;
mod targets;
pub mod text;
pub mod units;
pub mod version;
mod words;
pub mod write;
pub mod yaml;

pub use bandwidth::Bandwidth;
pub use changes::changes;
pub use error::InputError;
pub use load::{ReadOptions, load, load_beside, load_with_options, load_with_targets, parse};
pub use model::{End, Host, Link, LinkId, Network, Port, Switch, SwitchId};
pub use reshape::CostModel;
pub use settings::{
    Choice, Disjoint, Diversity, Match, Paths, Policy, Prefix, Protocol, RootChoice, Routing,
    RoutingKeys, RoutingOverrides, RoutingSpec, Scheme, TagField,
};
pub use targets::{Profile, Target, TargetKind, Targets};
pub use units::{Cost, Mac};
