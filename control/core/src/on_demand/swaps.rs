//! Residual path IDs, and the entries that swap them.
//!
//! A residual is what is left of a path at some switch. It is stored as its first port and the
//! residual at the next switch, so paths that converge share everything from there on. Its ID is
//! the Jenkins hash of its ports or, where another residual at that switch and for that
//! destination has the same, the next free number.

use std::time::Duration;

use rustc_hash::FxHashMap;
use twinpath_model::{End, Port, SwitchId};
use twinpath_pipeline::tables::{Key, TableAction, TableKey, path_id_swap};

use super::PathRef;
use crate::{numbering::Numbering, switches::SwitchStates};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Residual {
    pub switch: SwitchId,
    pub destination: SwitchId,
    pub id: u32,
}

type Content = (End, SwitchId, Option<Residual>);

pub struct Swap {
    port: Port,
    next: Option<Residual>,
    /// The paths and the other residuals that lead into it.
    users: u32,
    /// It stays at least until then, used or not.
    kept_until: Duration,
    /// Whether its switch had it before this controller, so that paths unknown here may lead into it.
    was_found: bool,
    /// When a source route last passed.
    pub seen_at: Option<Duration>,
    /// Paths to look at again when one next does.
    pub waiting: Vec<PathRef>,
}

/// A switch has no room for another swap.
#[derive(Debug)]
pub struct Full(pub SwitchId);

pub struct Swaps {
    swaps: FxHashMap<Residual, Swap>,
    ids: FxHashMap<Content, Residual>,
    per_switch: Vec<usize>,
}

/// Bob Jenkins's one-at-a-time hash, over the ports as the option holds them.
pub fn jenkins(bytes: impl IntoIterator<Item = u8>) -> u32 {
    let mut hash = 0u32;
    for byte in bytes {
        hash = hash.wrapping_add(byte.into());
        hash = hash.wrapping_add(hash << 10);
        hash ^= hash >> 6;
    }
    hash = hash.wrapping_add(hash << 3);
    hash ^= hash >> 11;
    hash.wrapping_add(hash << 15)
}

impl Residual {
    pub fn key(self, numbering: &Numbering) -> Key {
        path_id_swap::Key { destination: numbering.node_id(self.destination), id: self.id }.pack()
    }
}

/// The ID that a packet needs on the way into `residual`. The last switch reads none, and gets
/// the hash of no ports, which is 0.
pub fn id_of(residual: Option<Residual>) -> u32 {
    residual.map_or(0, |residual| residual.id)
}

impl Swaps {
    pub fn new(switches: usize) -> Self {
        Self {
            swaps: FxHashMap::default(),
            ids: FxHashMap::default(),
            per_switch: vec![0; switches],
        }
    }

    /// The residual that leaves by each of `hops` in turn, if there are any. It is only reserved,
    /// and goes at the next [`Self::expire`] unless it is held or installed.
    pub fn reserve(
        &mut self,
        hops: &[End],
        destination: SwitchId,
        room: impl Fn(SwitchId) -> usize,
    ) -> Result<Option<Residual>, Full> {
        let mut next = None;
        for (start, &hop) in hops.iter().enumerate().rev() {
            if let Some(&known) = self.ids.get(&(hop, destination, next)) {
                next = Some(known);
                continue;
            }
            let switch = hop.switch;
            if self.per_switch[switch.index()] >= room(switch) {
                return Err(Full(switch));
            }
            let id = jenkins(hops[start..].iter().flat_map(|hop| hop.port.0.to_be_bytes()));
            let mut residual = Residual { switch, destination, id };
            while self.swaps.contains_key(&residual) {
                residual.id = residual.id.wrapping_add(1);
            }
            self.hold(next);
            self.swaps.insert(
                residual,
                Swap {
                    port: hop.port,
                    next,
                    users: 0,
                    kept_until: Duration::ZERO,
                    was_found: false,
                    seen_at: None,
                    waiting: Vec::new(),
                },
            );
            self.ids.insert((hop, destination, next), residual);
            self.per_switch[switch.index()] += 1;
            next = Some(residual);
        }
        Ok(next)
    }

    pub fn get_mut(&mut self, residual: Residual) -> &mut Swap {
        self.swaps.get_mut(&residual).expect("a residual stays while anything refers to it")
    }

    pub fn chain(&self, first: Option<Residual>) -> impl Iterator<Item = (Residual, &Swap)> {
        let with_swap = |residual: Option<Residual>| {
            residual.map(|residual| (residual, &self.swaps[&residual]))
        };
        std::iter::successors(with_swap(first), move |(_, swap)| with_swap(swap.next))
    }

    pub fn hold(&mut self, residual: Option<Residual>) {
        if let Some(residual) = residual {
            self.get_mut(residual).users += 1;
        }
    }

    /// Packets that carry its ID may be under way `until` then.
    pub fn release(&mut self, residual: Option<Residual>, until: Duration) {
        if let Some(residual) = residual {
            let swap = self.get_mut(residual);
            swap.users -= 1;
            swap.kept_until = swap.kept_until.max(until);
        }
    }

    pub fn install(
        &mut self,
        numbering: &Numbering,
        residual: Residual,
        states: &mut SwitchStates,
        until: Duration,
    ) {
        let swap = self.get_mut(residual);
        swap.kept_until = swap.kept_until.max(until);
        let entry = (
            residual.key(numbering),
            path_id_swap::Action::Swap { id: id_of(swap.next), port: swap.port }.pack(),
        );
        let is_stale = states[residual.switch].is_stale(&entry.0);
        swap.was_found |= is_stale;
        if is_stale || states[residual.switch].desired().get(&entry.0) != Some(&entry.1) {
            states[residual.switch].desire(entry);
        }
    }

    /// Deletes the residuals that nothing leads into and whose time is up.
    pub fn expire(
        &mut self,
        numbering: &Numbering,
        states: &mut SwitchStates,
        keeps_found: bool,
        now: Duration,
    ) {
        let is_spent = |swap: &Swap| {
            swap.users == 0 && swap.kept_until <= now && !(keeps_found && swap.was_found)
        };
        let mut spent: Vec<_> = self
            .swaps
            .iter()
            .filter(|(_, swap)| is_spent(swap))
            .map(|(&residual, _)| residual)
            .collect();
        while let Some(residual) = spent.pop() {
            let Some(Swap { port, next, .. }) = self.swaps.remove(&residual) else { continue };
            self.ids.remove(&(End { switch: residual.switch, port }, residual.destination, next));
            self.per_switch[residual.switch.index()] -= 1;
            // One that was only reserved leaves a stale entry as it is.
            if !states[residual.switch].is_stale(&residual.key(numbering)) {
                states[residual.switch].withdraw(&residual.key(numbering));
            }
            self.release(next, now);
            spent.extend(next.filter(|next| is_spent(&self.swaps[next])));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_gives_its_published_values() {
        assert_eq!(jenkins(*b"a"), 0xca2e_9442);
        assert_eq!(jenkins(*b"The quick brown fox jumps over the lazy dog"), 0x519e_91f5);
    }

    #[test]
    fn colliding_residuals_get_different_ids_and_converging_ones_share() {
        let mut seen = FxHashMap::default();
        let mut routes =
            (0..u32::MAX).map(|n| [n as u16 & 255, (n >> 8) as u16 & 255, (n >> 16) as u16, 7]);
        let hash = |ports: [u16; 4]| jenkins(ports.into_iter().flat_map(u16::to_be_bytes));
        let colliding =
            routes.find_map(|ports| Some([seen.insert(hash(ports), ports)?, ports])).unwrap();

        let mut swaps = Swaps::new(5);
        let firsts = colliding.map(|ports| {
            let hops: Vec<_> =
                (0..4).map(|i| End { switch: SwitchId::new(i), port: Port(ports[i]) }).collect();
            swaps.reserve(&hops, SwitchId(4), |_| 10).unwrap()
        });
        assert_eq!(firsts.map(id_of), [hash(colliding[0]), hash(colliding[0]) + 1]);
        for (first, ports) in firsts.into_iter().zip(colliding) {
            assert_eq!(swaps.chain(first).map(|(_, swap)| swap.port.0).collect::<Vec<_>>(), ports);
        }
        assert_eq!(swaps.per_switch[3], 1);
    }
}
