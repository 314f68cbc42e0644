//! Pure routing algorithms: a graph goes in, rules come out.
//!
//! Every scheme yields the same [`Routes`]: per switch, tag patterns with ordered next hops.
//! Results depend on nothing but the input, the order of its switches and links included.

mod anhor;
mod balance;
mod blocks;
mod classes;
mod connectivity;
pub mod discovery;
mod drained;
mod ecmp;
mod flow;
mod graph;
mod lfa;
mod mrt;
mod outside;
mod planner;
mod risks;
mod rules;
mod spdp;
mod spread;
mod tree;

pub use balance::{BUCKETS, Run, balance};
pub use blocks::Blocks;
pub use classes::{Class, classes};
pub use flow::disjoint_paths;
pub use graph::{Graph, Step};
pub use mrt::choose_root;
pub use outside::check_delivery;
pub use planner::Planner;
pub use risks::{RiskId, Risks, SEARCH_BUDGET};
pub use rules::{Fate, Routes, Walk};
pub use spdp::Pairs;
pub use spread::Spread;
pub use tree::Tree;
pub use twinpath_model::{Hop, MAX_REPAIRS, MAX_TAG_BITS, Pattern, Rule, Tag};
