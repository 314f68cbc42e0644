//! Moves frames between Linux interfaces and twinpath's own switch. On other systems the crate is empty.
//!
//! One thread takes a batch from each interface's ring, runs the pipeline, and sends what comes out
//! with one call for each interface. So flows keep their order, and nothing races on a register. The
//! agent runs between batches. When several interfaces have much to send, other threads take a share of
//! the sending, which is most of the work.

#![cfg(target_os = "linux")]

mod courier;
mod drops;
mod forwarder;
mod inside;
mod offload;
mod outbox;
mod port;

pub use drops::Drops;
pub use forwarder::{Forwarder, Handle, Setup};
pub use port::Wiring;
