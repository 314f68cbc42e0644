//! The controller: keeps every switch's tables equal to what the network needs now.
//!
//! [`Controller`] is a state machine without I/O or a clock. [`daemon`] runs it against real
//! switches; a simulator can run the same one in virtual time.

mod ageing;
pub mod api;
mod blueprint;
mod codec;
mod control;
pub mod daemon;
mod discovery;
mod epochs;
mod forwarding;
mod hosts;
mod layout;
mod liveness;
mod mirror;
mod on_demand;
mod plan;
mod probe;
pub mod tables;
mod target;

pub use ageing::Ageing;
pub use blueprint::Blueprint;
pub use codec::{Codec, Counters};
pub use control::{Command, Controller, Event, Fault, Message, Statistics};
pub use forwarding::{Forwarding, Towards};
pub use plan::{Job, Plan};
