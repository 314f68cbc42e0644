//! Writes networks out.

mod exchange;
mod native;

pub use exchange::{dot, escape_markup, graphml};
pub use native::{json, yaml};
