//! A host or a LAN, and the addresses that are reached through it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Net, Ipv6Net};

use crate::{End, Mac};

/// What is behind an edge port: one host, or a LAN of hosts that the file does not name.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Host {
    pub name: String,
    pub at: End,
    /// Its address in each family, with the length of its subnet. A LAN's are its gateway's.
    pub ip: Ipv4Net,
    pub ip6: Option<Ipv6Net>,
    pub mac: Mac,
    /// The file gives no MAC address, so `mac` only stands in until the host has answered.
    pub learns_mac: bool,
    /// Further addresses that are reached through it.
    pub prefixes: Vec<IpNet>,
    /// The largest packet that it takes, if the file says.
    pub mtu: Option<u16>,
    pub is_lan: bool,
}

impl Host {
    /// The `nth` host of its switch, with the default address. On switch number 258, that is 10.1.2.nth.
    pub fn new(name: impl Into<String>, at: End, nth: u8) -> Self {
        let [high, low] = (at.switch.0 as u16 + 1).to_be_bytes();
        Self {
            name: name.into(),
            at,
            ip: Ipv4Net::new_assert(Ipv4Addr::new(10, high, low, nth), 24),
            ip6: None,
            mac: Mac([2, 0, 0, high, low, nth]),
            learns_mac: true,
            prefixes: Vec::new(),
            mtu: None,
            is_lan: false,
        }
    }

    /// Gives a host without an IPv6 address the first free one of its switch's subnet. For switch
    /// number 18 that is `fd00:12::/64`.
    pub fn assign_ip6(&mut self, is_taken: impl Fn(IpNet) -> bool) {
        let number = self.at.switch.0 as u16 + 1;
        let mut all = (1..=u16::MAX).map(|nth| Ipv6Addr::new(0xfd00, number, 0, 0, 0, 0, 0, nth));
        self.ip6 = self.ip6.or_else(|| {
            let free = all.find(|&address| !is_taken(Ipv6Net::from(address).into()))?;
            Some(Ipv6Net::new_assert(free, 64)).filter(|_| !self.is_lan)
        });
    }

    /// Its own addresses, each with the length of its subnet.
    pub fn addresses(&self) -> impl Iterator<Item = IpNet> + use<> {
        std::iter::once(self.ip.into()).chain(self.ip6.map(IpNet::from))
    }

    /// Its address in one family. For a LAN, this is the lowest that is not the gateway's, and
    /// stands for any host there.
    pub fn address(&self, is_ipv6: bool) -> Option<IpAddr> {
        let net = self.addresses().find(|net| net.addr().is_ipv6() == is_ipv6)?;
        match self.is_lan {
            true => net.hosts().find(|&other| other != net.addr() && other != net.network()),
            false => Some(net.addr()),
        }
    }

    /// `host "h1"` or `LAN "office"`.
    pub fn title(&self) -> String {
        format!("{} {:?}", if self.is_lan { "LAN" } else { "host" }, self.name)
    }

    /// The prefixes that are routed to it: a host's own addresses or a LAN's subnets, then the others.
    pub fn routes(&self) -> impl Iterator<Item = IpNet> {
        let own = |net: IpNet| if self.is_lan { net.trunc() } else { net.addr().into() };
        self.addresses().map(own).chain(self.prefixes.iter().copied())
    }
}
