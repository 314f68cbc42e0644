//! Questions about a network's routing: does it survive failures, and at what cost?

pub mod compare;
mod delays;
mod engine;
mod failures;
pub mod load;
pub mod picture;
pub mod plan;
pub mod risks;
mod table;
mod verify;

pub use delays::slow_pair;
pub use engine::Outcome;
pub use table::table;
pub use verify::{Example, Tally, Verdict, VerifyOptions, verify};
