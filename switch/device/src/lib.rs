//! twinpath's own P4 switch. It runs p4c's output for BMv2 behind a P4Runtime server.
//!
//! It knows nothing of twinpath's tables, and copies `simple_switch_grpc`, errors included.
//! [`Device`] is the switch without I/O or a clock, and [`Switch`] serves one over gRPC.

mod arbitration;
mod bits;
mod channel;
mod device;
mod entries;
mod machine;
mod pipeline;
mod server;
mod switch;
mod target;

pub use arbitration::Primacy;
pub use channel::{Channel, Responses};
pub use device::Device;
pub use pipeline::Pipeline;
pub use server::{Reply, serve};
pub use switch::{Running, Switch};
pub use target::{Output, Sink, Target, batch_failure};
