//! A port of the switch, and the interface that it has at the moment.

use std::io;

use tracing::{info, warn};
use twinpath_netdev::{Interface, Link, Loss, is_ip};

use crate::{
    courier::Courier,
    drops::{Drops, PortDrops, Reason},
    offload::Batch,
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Wiring {
    /// As the network file numbers it.
    pub port: twinpath_model::Port,
    pub device_port: u16,
    pub interface: String,
    /// Only towards hosts are segments joined: another switch might not cut them up again.
    pub leads_to_hosts: bool,
}

pub struct Port {
    pub wiring: Wiring,
    pub interface: Option<Interface>,
    /// What has the interface's name. `interface` is that one, once it has been opened.
    pub link: Option<Link>,
    pub drops: PortDrops,
    courier: Option<Courier>,
    is_missed: bool,
}

/// Closing an interface takes too long for the thread that forwards.
fn close(interface: Option<Interface>) {
    if let Some(interface) = interface {
        std::thread::spawn(|| drop(interface));
    }
}

impl Port {
    pub fn new(wiring: Wiring, drops: &Drops) -> Self {
        let drops = PortDrops::new(drops, wiring.port);
        Self { wiring, interface: None, link: None, drops, courier: None, is_missed: false }
    }

    pub fn has_carrier(&self) -> bool {
        self.interface.is_some() && self.link.is_some_and(|link| link.has_carrier)
    }

    /// Takes note of what has the interface's name now. Gives its index if it must be opened.
    pub fn follow(&mut self, link: Option<Link>) -> Option<u32> {
        let Wiring { port, interface: name, .. } = &self.wiring;
        if link.is_none() && !std::mem::replace(&mut self.is_missed, true) {
            warn!(alarm = "interface_missing", "port {port} waits for the interface {name:?}");
        }
        let [old, new] =
            [std::mem::replace(&mut self.link, link), link].map(|link| Some(link?.index));
        if old == new {
            return None;
        }
        self.courier = None;
        close(self.interface.take());
        new
    }

    /// Takes the outcome of opening an interface, which may have gone again since.
    pub fn attach(&mut self, index: u32, opened: io::Result<Interface>) {
        let Wiring { port, interface: name, .. } = &self.wiring;
        match opened {
            _ if self.link.is_none_or(|link| link.index != index) => close(opened.ok()),
            Ok(interface) => {
                let cleared = std::mem::take(&mut self.is_missed).then_some("interface_missing");
                info!(cleared, "port {port} has the interface {name:?}");
                close(self.interface.replace(interface));
            }
            Err(error) => {
                self.is_missed = true;
                warn!(
                    alarm = "interface_missing",
                    "port {port} cannot attach the interface {name:?}: {error}"
                );
            }
        }
    }

    /// Empties a batch. With `hands_off`, its packets are sent by another thread.
    pub fn send(&mut self, batch: &mut Batch, hands_off: bool) {
        let Some(interface) = self.interface.as_ref().filter(|_| self.has_carrier()) else {
            self.drops.add(Reason::InterfaceDown, batch.count() as u64);
            return batch.clear();
        };
        let (sender, drops) = (interface.sender(), &self.drops);
        let hands_off = self.courier.as_mut().is_some_and(Courier::is_busy) || hands_off;
        // Probes wait for no other thread. Some are too long on purpose, in search of the link's MTU.
        sender.send(batch.frames().filter(|frame| !(hands_off && is_ip(frame))), |frame, loss| {
            drops.add(loss.into(), u64::from(is_ip(frame) || loss != Loss::Oversized))
        });
        match hands_off {
            true => self
                .courier
                .get_or_insert_with(|| Courier::new(sender.clone(), drops.clone()))
                .take(batch),
            false => batch.clear(),
        }
    }

    /// Brings the count of the kernel's drops up to date.
    pub fn count_drops(&self) {
        self.drops.add(Reason::RingFull, self.interface.as_ref().map_or(0, Interface::take_drops));
    }

    pub fn report_drops(&mut self) {
        if let Some(news) = self.drops.news() {
            warn!(
                "port {} has dropped frames at {:?}: {news}",
                self.wiring.port, self.wiring.interface
            );
        }
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        self.courier = None;
        close(self.interface.take());
    }
}
