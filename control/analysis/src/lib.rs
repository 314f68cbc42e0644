//! Questions about a network's routing: does it survive failures, and at what cost?

mod failures;
mod verify;

pub use verify::{Example, Outcome, Tally, Verdict, VerifyOptions, verify};
