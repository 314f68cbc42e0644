//! Does the work that Linux leaves to a network card, and leaves it the same in turn.
//!
//! With offloads on, a frame can come with its checksum unfinished, or as up to 64 KB of segments
//! behind one set of headers. A virtio header says so. The pipeline sees only what would be on a wire.

mod checksum;
mod cut;
mod header;
mod ip;
mod join;
#[cfg(test)]
mod tests;

pub use cut::finish;
pub use join::Batch;
