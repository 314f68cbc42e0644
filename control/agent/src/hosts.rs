//! Tells hosts what they need in order to go on without a controller: their gateway, and what fits.

use std::{net::Ipv4Addr, time::Duration};

use twinpath_core::{ADVERTISEMENT_INTERVAL, Timer, advertisement, probing::Injection};
use twinpath_model::{Network, Port, SwitchId};
use twinpath_pipeline::frames::{
    icmp::{Datagram, Problem},
    neighbour,
};

pub struct Hosts {
    switch_ip: Ipv4Addr,
    /// The router advertisement of each LAN that has IPv6.
    advertisements: Vec<Injection>,
    timer: Timer,
}

impl Hosts {
    pub fn new(network: &Network, switch: SwitchId, now: Duration) -> Self {
        let here = network.hosts.iter().filter(|host| host.at.switch == switch);
        Self {
            switch_ip: network.switch(switch).ip,
            advertisements: here
                .filter_map(|lan| Some((lan.at.port, advertisement(lan)?)))
                .collect(),
            timer: Timer::new(ADVERTISEMENT_INTERVAL, now),
        }
    }

    pub fn tick(&mut self, now: Duration, out: &mut Vec<Injection>) {
        if self.timer.fires(now) {
            out.extend(self.advertisements.iter().cloned());
        }
    }

    /// `limit` is given for a packet that was too big.
    pub fn answer(&self, port: Port, frame: &[u8], limit: Option<u16>) -> Option<Injection> {
        match limit {
            Some(limit) => Some((
                port,
                Datagram::parse(frame)?.error(Problem::TooBig { limit }, self.switch_ip)?,
            )),
            None if neighbour::is_router_solicitation(frame) => {
                self.advertisements.iter().find(|(lan, _)| *lan == port).cloned()
            }
            None => None,
        }
    }
}
