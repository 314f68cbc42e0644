//! Watches the ports of the hosts that own shared prefixes. A host echoes no probe, so such a port is
//! dead exactly while it has no carrier.

use twinpath_core::probing::Injection;
use twinpath_model::{Network, Port, SwitchId};
use twinpath_pipeline::{
    destinations::Destinations,
    frames::probe::{self, Request, Sender, Vector},
};

/// Each port, and whether it has a carrier.
pub struct OwnerPorts(Vec<(Port, bool)>);

impl OwnerPorts {
    pub fn new(network: &Network, switch: SwitchId) -> Self {
        let destinations = std::cell::LazyCell::new(|| Destinations::new(network));
        let owners = network.hosts.iter().enumerate().filter(|&(index, host)| {
            host.at.switch == switch
                && !host.prefixes.is_empty()
                && destinations.is_shared_by(index)
        });
        Self(owners.map(|(_, host)| (host.at.port, true)).collect())
    }

    pub fn carrier(&mut self, port: Port, is_on: bool, out: &mut Vec<Injection>) {
        if let Some(known) = self.0.iter_mut().find(|known| **known == (port, !is_on)) {
            known.1 = is_on;
            self.mark(out);
        }
    }

    /// Tells the switch how each port is. Repeating that makes up for a lost frame or a restart.
    pub fn mark(&self, out: &mut Vec<Injection>) {
        for &(port, has_carrier) in &self.0 {
            out.extend([Vector::Suspect, Vector::Confirmed].map(|vector| match has_carrier {
                true => (port, probe::revive(Sender::Agent, port, vector)),
                false => (port, Request::kill(vector).frame(Sender::Agent, port)),
            }));
        }
    }
}
