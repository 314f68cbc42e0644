//! A P4Runtime client. It knows nothing of any one P4 program.

mod client;
mod error;

pub use client::{Client, Outranked, Primary, Updates, endpoint};
pub use error::{Error, Refusal, root_cause};
pub use twinpath_proto::{Field, Missing, Object, Schema};
