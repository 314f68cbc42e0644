//! Translates between a target's IDs and the network file's ports, which the control loop uses.

use rustc_hash::FxHashMap;
use twinpath_model::Port;

/// A port that is not listed has its number as its ID.
#[derive(Debug, Clone, Default)]
pub struct PortIds {
    ids: FxHashMap<u64, u64>,
    ports: FxHashMap<u64, u64>,
}

impl FromIterator<(Port, u32)> for PortIds {
    fn from_iter<I: IntoIterator<Item = (Port, u32)>>(listed: I) -> Self {
        let ids: FxHashMap<_, _> =
            listed.into_iter().map(|(port, id)| (port.0.into(), id.into())).collect();
        Self { ports: ids.iter().map(|(&port, &id)| (id, port)).collect(), ids }
    }
}

impl PortIds {
    pub fn id(&self, port: u64) -> u64 {
        self.ids.get(&port).copied().unwrap_or(port)
    }

    /// Gives `None` if no port of the file has this ID, or could have it.
    pub fn port(&self, id: u64) -> Option<u64> {
        let is_its_own = || id <= u16::MAX.into() && !self.ids.contains_key(&id);
        self.ports.get(&id).copied().or_else(|| is_its_own().then_some(id))
    }
}
