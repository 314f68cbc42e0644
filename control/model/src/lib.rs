//! The model of a network: switches, links, hosts, routing settings and policies.
//!
//! A [`Network`] holds all that a network file can say, and knows no file format;
//! `twinpath-formats` reads and writes it. Its parts are `#[non_exhaustive]`, so a later release
//! can add a key or a scheme. Make one with `new` or `default`, and then set its fields.

mod bandwidth;
mod demand;
mod error;
mod host;
mod ids;
pub mod ip;
mod link;
mod network;
mod outside;
mod overlaps;
mod policy;
mod reshape;
mod routing;
mod rule;
mod switch;
mod target;
pub mod text;
pub mod units;
mod words;

pub use bandwidth::Bandwidth;
pub use demand::{Demand, Demands, RateUnit};
pub use error::{InputError, Place};
pub use host::Host;
pub use ids::{End, LinkId, Port, SwitchId};
pub use link::Link;
pub use network::Network;
pub use outside::{GivenPlan, GivenRoutes, OutsideScheme, PlanCheck, Replanner};
pub use overlaps::check_overlaps;
pub use policy::{Choice, Match, Paths, Policy, Ports, Protocol};
pub use reshape::CostModel;
pub use routing::{Disjoint, RootChoice, Routing, Scheme, TagField};
pub use rule::{COUNTABLE_REPAIRS, Hop, MAX_REPAIRS, MAX_TAG_BITS, Pattern, Rule, Tag};
pub use switch::Switch;
pub use target::{Profile, Target, TargetKind};
pub use units::{Cost, Mac};
