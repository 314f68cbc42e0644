//! Questions about a network's routing: does it survive failures, and at what cost?

pub mod compare;
mod failures;
pub mod picture;
pub mod plan;
pub mod risks;
mod table;
mod verify;

pub use table::table;
pub use verify::{Example, Outcome, Tally, Verdict, VerifyOptions, verify};
