//! The algorithms of `twinpath-schemes`, for the types of `twinpath-topology`.
//!
//! Both crates are for the programs that were written against the first releases. Each item here is
//! described under the same name in `twinpath-schemes`.
#![deprecated(note = "use twinpath-schemes")]
#![allow(deprecated, reason = "the deprecated items are made of each other")]

/// Declares methods that pass their arguments on to those of a field.
macro_rules! forward {
    ($field:tt: $(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        pub fn $name(&self, $($argument: $type),*) $(-> $result)? {
            self.$field.$name($($argument),*)
        }
    )*};
}

pub mod discovery;
mod graph;
mod planner;
mod routes;

pub use graph::{Graph, Risks, Tree, choose_root, disjoint_paths};
pub use planner::Planner;
pub use routes::{Routes, Walk};
pub use twinpath_schemes::{
    Fate, Hop, MAX_REPAIRS, MAX_TAG_BITS, Pairs, Pattern, RiskId, Rule, SEARCH_BUDGET, Step, Tag,
};
