//! The identifiers that packets and tables carry.

use twinpath_model::Port;

/// The dead-port vector has one bit for each.
pub const MAX_FABRIC_PORTS: usize = 64;

/// A switch as packets and tables name it. Unlike its place in the file, this does not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u16);

impl NodeId {
    /// The highest that `sizes.p4` allows. The lowest is 1.
    pub const MAX: Self = Self(16383);
    /// No packet has this destination. Its rules are a controller's notes for the next.
    pub const NOTES: Self = Self(u16::MAX);
}

/// Names a plan in the packets that follow it. No plan has epoch 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Epoch(pub u8);

impl Epoch {
    /// No plan has this one, so only the base serves it. A switch without an epoch stamps it.
    pub const BASE: Self = Self(0);
}

/// An ordered list of next hops, which the rules with those hops share.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ListId(pub u16);

/// A multicast group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u16);

/// A port to another switch, with its place in the dead-port vector.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FabricPort {
    pub port: Port,
    pub index: u8,
}

impl FabricPort {
    pub fn bit(self) -> u64 {
        1 << self.index
    }
}

/// Says which two paths are a and b.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PairId(pub u8);

impl PairId {
    /// The scheme's own pair, which tags select.
    pub const TAGS: Self = Self(0);
    /// The shortest pair, installed on demand.
    pub const SHORTEST: Self = Self(1);

    /// The pair that holds the discovered path of this rank, which starts at 0.
    pub fn discovered(rank: u8) -> Self {
        Self(2 + rank / 2)
    }

    /// The rank of its path a, if its paths are discovered ones.
    pub fn first_rank(self) -> Option<usize> {
        self.0.checked_sub(2).map(|pairs| 2 * usize::from(pairs))
    }
}
