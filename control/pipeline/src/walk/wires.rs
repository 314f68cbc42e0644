//! How the links are, for a packet that is being followed.

use twinpath_model::{LinkId, SwitchId};

use crate::frames::probe::Vector;

/// A switch may avoid a link that works, and use one that has failed.
pub trait Wires: Copy {
    fn works(self, link: LinkId) -> bool;

    /// Whether a switch has its port to the link in this dead-port vector.
    fn is_marked(self, switch: SwitchId, link: LinkId, vector: Vector) -> bool;
}

/// A function that says which links work stands for switches that have confirmed every failure.
impl<F: Fn(LinkId) -> bool + Copy> Wires for F {
    fn works(self, link: LinkId) -> bool {
        self(link)
    }

    fn is_marked(self, _: SwitchId, link: LinkId, _: Vector) -> bool {
        !self(link)
    }
}

/// The links of a network, followed by the own links of a shared prefix's owners.
#[derive(Clone, Copy)]
pub(super) struct WithOwners<W, F> {
    pub wires: W,
    pub links: usize,
    /// This is given an owner's place among them.
    pub is_attached: F,
}

impl<W: Wires, F: Fn(usize) -> bool + Copy> Wires for WithOwners<W, F> {
    fn works(self, link: LinkId) -> bool {
        link.index()
            .checked_sub(self.links)
            .map_or_else(|| self.wires.works(link), self.is_attached)
    }

    fn is_marked(self, switch: SwitchId, link: LinkId, vector: Vector) -> bool {
        match link.index().checked_sub(self.links) {
            Some(owner) => !(self.is_attached)(owner),
            None => self.wires.is_marked(switch, link, vector),
        }
    }
}
