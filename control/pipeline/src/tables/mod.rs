//! One module for each P4 table, with a struct for its key and an enum for its actions.
//!
//! ```
//! use twinpath_pipeline::{NodeId, tables::{Lookup, TableKey, Tables, window}};
//!
//! let key = window::Key { first_switch: NodeId(7) };
//! let action = window::Action::UseSlots { base: 64, mask: 15 };
//! let tables = Tables::from_iter([key.entry(action)]);
//! assert_eq!(tables.action(key), Some(action));
//! ```
//!
//! Entries of all tables are stored, compared and written in one packed form, [`Key`] and
//! [`Value`]. Only these modules and the codec take it apart.

#[macro_use]
mod declare;
mod field;
mod packed;

pub mod current_epoch;
pub mod destination_class;
pub mod encapsulation;
pub mod explicit_hop;
pub mod explicit_path;
pub mod gateway;
pub mod gateway6;
pub mod group;
pub mod identity;
pub mod limit;
pub mod next_hop;
pub mod owner;
pub mod owner_port;
pub mod path_id_swap;
pub mod path_tag;
pub mod policy;
pub mod port_role;
pub mod prefix;
pub mod prefix6;
pub mod request;
pub mod round;
pub mod rule;
pub mod source_class;
pub mod window;

use strum::{EnumCount, VariantArray};

pub(crate) use self::field::Field;
pub use self::{
    declare::{ActionSpec, FieldSpec, Kind, Lookup, TableAction, TableKey, TableSpec},
    field::Ternary,
    packed::{Entry, Key, Tables, Update, Value},
};

/// The tables in the order of writing: an entry refers only to tables before its own. `PortRole`
/// closes the routing tables, so a switch takes no packet and echoes no probe until it can forward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, EnumCount, VariantArray)]
pub enum Table {
    Identity,
    Group,
    NextHop,
    Window,
    ExplicitHop,
    Request,
    Round,
    SourceClass,
    DestinationClass,
    OwnerPort,
    Gateway,
    Gateway6,
    Rule,
    PathTag,
    CurrentEpoch,
    Owner,
    Limit,
    Prefix,
    Prefix6,
    Policy,
    PortRole,
    PathIdSwap,
    Encapsulation,
    ExplicitPath,
}

impl Table {
    pub const fn spec(self) -> &'static TableSpec {
        match self {
            Self::Identity => &identity::SPEC,
            Self::Group => &group::SPEC,
            Self::NextHop => &next_hop::SPEC,
            Self::Window => &window::SPEC,
            Self::ExplicitHop => &explicit_hop::SPEC,
            Self::Request => &request::SPEC,
            Self::Round => &round::SPEC,
            Self::Rule => &rule::SPEC,
            Self::PathTag => &path_tag::SPEC,
            Self::CurrentEpoch => &current_epoch::SPEC,
            Self::Prefix => &prefix::SPEC,
            Self::DestinationClass => &destination_class::SPEC,
            Self::Limit => &limit::SPEC,
            Self::Owner => &owner::SPEC,
            Self::OwnerPort => &owner_port::SPEC,
            Self::Gateway => &gateway::SPEC,
            Self::Gateway6 => &gateway6::SPEC,
            Self::Prefix6 => &prefix6::SPEC,
            Self::SourceClass => &source_class::SPEC,
            Self::Policy => &policy::SPEC,
            Self::PortRole => &port_role::SPEC,
            Self::PathIdSwap => &path_id_swap::SPEC,
            Self::Encapsulation => &encapsulation::SPEC,
            Self::ExplicitPath => &explicit_path::SPEC,
        }
    }

    /// The name that the P4Info gives it.
    pub fn name(self) -> &'static str {
        self.spec().name
    }

    pub fn is_on_demand(self) -> bool {
        self > Self::PortRole
    }
}

impl Key {
    /// Entries of one level do not depend on each other, so they can share a batch.
    pub fn level(&self) -> u8 {
        use Table::*;
        match self.table {
            Identity | Group | NextHop | Window | ExplicitHop | Request | Round => 0,
            SourceClass | DestinationClass | OwnerPort | Gateway | Gateway6 => 0,
            Rule if !self.is_written_last => 1,
            Rule | PathTag => 2,
            CurrentEpoch if !self.is_written_last => 3,
            CurrentEpoch | Owner | Limit | Prefix | Prefix6 | Policy => 4,
            PortRole => 5,
            PathIdSwap | Encapsulation => 6,
            ExplicitPath => 7,
        }
    }
}
