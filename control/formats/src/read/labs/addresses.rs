//! The addressing strategies of p4-utils.
//!
//! Host number *h* on the switch with device ID *s* gets 10.0.0.*h*/16 under `l2`, 10.0.*s*.*h*/24
//! under `mixed`, and 10.*s*.*h*.2/24 under `l3`. A host called `h7` has the number 7, and any
//! other the lowest free one. Its MAC address is 00:00 followed by its IP address.

use std::{collections::HashMap, net::Ipv4Addr};

use ipnet::Ipv4Net;
use twinpath_model::{InputError, Mac};

use super::{lab::Lab, numbering::Pool};
use crate::native::Prefix;

#[derive(Clone, Copy, PartialEq, strum::EnumString)]
#[strum(serialize_all = "lowercase")]
pub enum Strategy {
    L2,
    Mixed,
    L3,
}

pub fn mac_of(ip: Prefix) -> Mac {
    let [a, b, c, d] = ip.0.addr().octets();
    Mac([0, 0, a, b, c, d])
}

impl Strategy {
    fn address(self, switch: u64, host: u64) -> Option<Prefix> {
        let (offset, length) = match self {
            Self::L2 => (host & 0xffff, 16),
            Self::Mixed if host < 255 => ((switch & 0xffff) << 8 | host, 24),
            Self::L3 if host < 255 && switch < 254 => (switch << 16 | host << 8 | 2, 24),
            _ => return None,
        };
        Some(Prefix(Ipv4Net::new_assert(Ipv4Addr::from(10 << 24 | offset as u32), length)))
    }

    /// Addresses the hosts of these cables, in this order. `number_of` reads a host's name.
    pub(super) fn apply(
        self,
        lab: &mut Lab,
        order: impl IntoIterator<Item = usize>,
        number_of: fn(&str) -> Option<u64>,
    ) -> Result<(), InputError> {
        // Each host's cable and end, and its switch's ID. Under l2, all share one pool of numbers.
        let attached = order.into_iter().filter_map(|index| {
            let cable = &lab.cables[index];
            let end = lab.host_end(cable)?;
            let id = lab.switches[&cable.plugs[1 - end].node].device_id;
            Some((index, end, id.filter(|_| self != Self::L2).unwrap_or_default()))
        });
        let attached: Vec<_> = attached.collect();
        let mut pools = HashMap::<u64, Pool>::new();
        if self == Self::L2 {
            pools
                .entry(0)
                .or_default()
                .reserve(lab.hosts.iter().filter_map(|host| number_of(host)));
        }
        for &(index, end, switch) in &attached {
            pools.entry(switch).or_default().reserve(number_of(&lab.cables[index].plugs[end].node));
        }
        for (index, end, switch) in attached {
            let cable = &mut lab.cables[index];
            let host = &mut cable.plugs[end];
            let number =
                number_of(&host.node).unwrap_or_else(|| pools.entry(switch).or_default().take());
            let ip = self.address(switch, number).ok_or_else(|| {
                let message = format!("p4-utils has no address for host {:?}", host.node);
                InputError::at(cable.line, message)
                    .help("under this strategy, host numbers and device IDs stay below 254")
            })?;
            (host.ip, host.mac) = (Some(ip), Some(mac_of(ip)));
        }
        Ok(())
    }
}
