//! The lab: hosts, wires and failures around embedded switches and the real controller.
//!
//! One `World` serves two drivers. [`run_real_time`] keeps to the wall clock, and the controller
//! talks gRPC to the switches. [`run_virtual_time`] has no clock and no sockets, and gives the
//! same result every time.

mod agents;
mod devices;
mod error;
mod file;
mod flows;
mod live;
mod queue;
mod real_time;
mod report;
mod scenario;
mod schedule;
mod simulation;
mod traffic;
mod warnings;
mod wire;
mod world;

pub use error::LabError;
pub use real_time::{Control, run_real_time};
pub use report::{FlowReport, Outage, Report};
pub use scenario::Scenario;
pub use simulation::run_virtual_time;
pub use world::Observers;
