//! The daemon: it runs the control loop of `twinpath-core` against real switches.
//!
//! Each module imports only those above it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `panics` | Turns a panic into an error |
//! | `meters` | Counts and times what happens, for the metrics |
//! | `election` | Elects a leader among standbys, through etcd |
//! | [`session`] | Keeps one switch connected, and makes the calls to it |
//! | [`survey`] | Finds the links between switches that no controller leads |
//! | [`daemon`] | Drives the control loop while this controller leads |
//! | [`api`] | Serves the gRPC API, the metrics and the health checks |
//! | [`web`] | Serves the live page |

pub mod api;
pub mod daemon;
mod election;
mod meters;
mod panics;
pub mod session;
pub mod survey;
pub mod web;

pub use election::Etcd;
