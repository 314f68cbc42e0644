//! What a host needs of its first switch: neighbour resolution, and ICMP.

mod neighbours;
mod router;

pub use self::{neighbours::Neighbours, router::answer};
