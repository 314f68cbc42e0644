//! The order in which Mininet takes names, and the lowest free number.

use std::collections::{HashMap, HashSet};

use twinpath_model::InputError;

use super::lab::Lab;

/// A key that sorts `s2` before `s10`: each run of text, with the length and digits of the number
/// after it.
pub fn natural(mut name: &str) -> Vec<(String, usize, String)> {
    let mut key = Vec::new();
    loop {
        let (text, rest) =
            name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
        name = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &rest[..rest.len() - name.len()];
        let number = digits.trim_start_matches('0');
        key.push((text.into(), number.len() + usize::from(!digits.is_empty()), number.into()));
        if digits.is_empty() {
            return key;
        }
    }
}

/// Hands out the lowest free number. All that are given must be reserved first.
pub struct Pool {
    next: u64,
    taken: HashSet<u64>,
}

impl Default for Pool {
    fn default() -> Self {
        Self::from(1)
    }
}

impl Pool {
    pub fn from(first: u64) -> Self {
        Self { next: first, taken: HashSet::new() }
    }

    pub fn reserve(&mut self, numbers: impl IntoIterator<Item = u64>) {
        self.taken.extend(numbers);
    }

    /// Takes `number`, if it is free.
    pub fn claim(&mut self, number: u64) -> bool {
        self.taken.insert(number)
    }

    pub fn take(&mut self) -> u64 {
        while !self.taken.insert(self.next) {
            self.next += 1;
        }
        self.next
    }
}

/// What takes a port.
#[derive(Clone, Copy)]
pub enum PortUser {
    Cable(usize),
    /// The CPU port of the switch at this place.
    Cpu(usize),
}

impl Lab {
    pub(super) fn switches_in_natural_order(&self) -> Vec<String> {
        let mut names: Vec<_> = self.switches.keys().cloned().collect();
        names.sort_by_cached_key(|name| natural(name));
        names
    }

    /// In this order, gives each user that has no port its switch's lowest free one.
    pub(super) fn number_ports(
        &mut self,
        order: impl IntoIterator<Item = PortUser>,
    ) -> Result<(), InputError> {
        let mut pools = HashMap::<String, Pool>::new();
        for plug in self.cables.iter().flat_map(|cable| &cable.plugs) {
            pools.entry(plug.node.clone()).or_default().reserve(plug.port.map(u64::from));
        }
        let mut take = |node: &str| {
            u16::try_from(pools.entry(node.into()).or_default().take())
                .map_err(|_| InputError::new(format!("{node:?} has run out of ports")))
        };
        for user in order {
            match user {
                PortUser::Cable(index) => {
                    for plug in self.cables[index].plugs.iter_mut().filter(|p| p.port.is_none()) {
                        plug.port = Some(take(&plug.node)?);
                    }
                }
                PortUser::Cpu(index) => {
                    if let Some((name, switch)) = self.switches.get_index_mut(index) {
                        switch.cpu_port = Some(u32::from(take(name)?).into());
                    }
                }
            }
        }
        Ok(())
    }
}
