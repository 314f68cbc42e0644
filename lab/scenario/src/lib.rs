//! The lab: hosts, wires and failures around embedded switches and the real controller.
//!
//! One `World` serves two drivers. [`run_real_time`] keeps to the wall clock, and the controller
//! talks gRPC to the switches. [`run_virtual_time`] has no clock and no sockets, and gives the
//! same result every time.

mod agents;
mod devices;
mod file;
mod live;
mod queue;
mod real_time;
mod report;
mod scenario;
mod schedule;
mod simulation;
mod traffic;
mod warnings;
mod world;

use std::time::Duration;

pub use real_time::{Control, run_real_time};
pub use report::{FlowReport, Report};
pub use scenario::Scenario;
pub use simulation::run_virtual_time;
pub use world::Observers;

/// How long the controller may take to become ready.
fn ready_timeout(scenario: &Scenario) -> Duration {
    Duration::from_secs(120) + 4 * scenario.network.routing.probe_interval
}

#[derive(Debug, thiserror::Error)]
pub enum LabError {
    #[error(transparent)]
    Input(#[from] twinpath_topology::InputError),
    #[error("the controller did not become ready")]
    NeverReady,
    #[error(transparent)]
    Crashed(#[from] twinpath_controller::daemon::Crash),
    #[error("{0}: {1}")]
    Io(&'static str, std::io::Error),
}
