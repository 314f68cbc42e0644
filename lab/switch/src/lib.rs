//! An embedded P4 switch: an interpreter of p4c's BMv2 JSON behind a P4Runtime server.
//!
//! It knows nothing of twinpath's tables. It copies `simple_switch_grpc`, errors included, for
//! the part of v1model that it has, and refuses by name any program that needs more.
//! [`Device`] is the switch without I/O or a clock; [`Switch`] serves one over gRPC.
//! With a [`StandIn`] it answers as a Tofino's server does instead.

mod arbitration;
mod bits;
mod device;
mod entries;
mod index;
mod key;
mod machine;
mod pipeline;
mod port_fields;
mod program;
mod register;
mod server;
mod stand_in;
mod table;

pub use device::{Device, Output};
pub use pipeline::Pipeline;
pub use server::Switch;
pub use stand_in::{Limits, StandIn};
