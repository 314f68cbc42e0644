//! The small process beside a switch that keeps its probes going, with or without a controller.
//!
//! [`Agent`] is a state machine without I/O or a clock. `linux` runs it on network interfaces, and
//! the labs run it on their own wires.

mod hosts;
#[cfg(target_os = "linux")]
pub mod linux;
mod machine;
mod owners;

pub use machine::Agent;
