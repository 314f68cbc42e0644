//! Reads a [`Network`](twinpath_model::Network) from files of many formats, writes it, and generates it.

mod changes;
pub mod demands;
pub mod generate;
pub mod json;
mod limits;
mod lines;
mod load;
mod native;
mod options;
pub mod outside;
mod read;
pub mod text;
mod unsupported;
pub mod version;
pub mod write;
pub mod yaml;

pub use changes::changes;
pub use load::{load, load_beside, parse};
pub use native::RoutingOverrides;
pub use options::ReadOptions;
