//! What Rust knows of the P4 program. Nothing here does network I/O or reads a clock.
//!
//! Each module imports only those above it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `ids` | The identifiers that packets and tables carry |
//! | [`destinations`] | Who owns each prefix, and the proxy nodes of those with several owners |
//! | [`intact`] | A whole network's plan while nothing has failed |
//! | [`tables`] | One typed module for each table |
//! | [`frames`] | The frames that the controller builds and reads |
//! | `codec` | Entries, packets and digests to and from P4Runtime |
//! | [`target`] | A codec for each switch, from its target's files |
//! | [`walk`] | Follows a packet through table entries |
//! | [`windows`] | Sizes the windows of duplicate elimination, and says what rates they cover |

mod codec;
pub mod destinations;
pub mod frames;
mod ids;
pub mod intact;
pub mod tables;
pub mod target;
pub mod walk;
pub mod windows;

pub use codec::{Cell, Codec, Counters, Message, Punt, PuntReason};
pub use ids::{Epoch, FabricPort, GroupId, ListId, MAX_FABRIC_PORTS, NodeId, PairId};
