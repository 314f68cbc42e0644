//! Keeps the neighbours of each LAN: learns them, asks for unknown ones, and forgets those that have left.
//!
//! Any host can make neighbours up or scan the subnet, so everything here has a bound. Nothing is evicted:
//! a neighbour goes only when it stops answering.

use std::{collections::BTreeMap, net::IpAddr, time::Duration};

use twinpath_model::{End, Mac, Network, SwitchId};
use twinpath_pipeline::{
    destinations::HostIndex,
    frames::{
        Claim,
        icmp::{Datagram, Problem},
        ipv6, neighbour,
    },
    tables::{Entry, Tables, prefix},
};

use super::{ADVERTISEMENT_INTERVAL, advertisement, answer, request};
use crate::{
    numbering::Numbering,
    switches::{PacketOut, SwitchState, SwitchStates},
};

/// A LAN has at most this many addresses, of both families together.
const MAX_NEIGHBOURS: usize = 1024;
/// Beyond this many, only an answer to a request adds one. So made-up claims leave room for real hosts.
const MAX_UNASKED: usize = MAX_NEIGHBOURS / 2;
/// The unknown addresses of a LAN that are asked for at once, and the packets that wait for each.
const MAX_WANTED: usize = 256;
const MAX_HELD: usize = 8;

const REFRESH_INTERVAL: Duration = Duration::from_secs(30);
const RETRY_INTERVAL: Duration = Duration::from_secs(1);
const MAX_REQUESTS: u8 = 3;
/// RFC 4861 allows an advertisement to all hosts every three seconds.
const ADVERTISEMENT_SPACING: Duration = Duration::from_secs(3);

/// In each period, a switch repeats at most this many requests. Their answers fit its budget of punts.
const PERIOD: Duration = Duration::from_millis(100);
const REQUESTS_PER_PERIOD: usize = 32;
/// More punts than this in a period may have used the budget up. Silence then proves nothing.
const BUSY_PUNTS: usize = 64;

/// What an operator is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Neighbour {
    pub lan: HostIndex,
    pub address: IpAddr,
    pub mac: Mac,
}

#[derive(Default)]
struct Station {
    /// This is `None` until the address is resolved.
    mac: Option<Mac>,
    ask_at: Duration,
    unanswered: u8,
}

struct Lan {
    host: HostIndex,
    at: End,
    stations: BTreeMap<IpAddr, Station>,
    /// The packets that wait for an address's entry, with the ports that they came in by.
    held: BTreeMap<IpAddr, Vec<PacketOut>>,
    advertised_at: Option<Duration>,
    is_solicited: bool,
}

/// A switch with LANs.
#[derive(Default)]
struct Gateway {
    lans: Vec<Lan>,
    period_ends: Duration,
    punts: usize,
    busy_until: Duration,
}

pub struct Lans(BTreeMap<SwitchId, Gateway>);

impl Lan {
    fn entry(&self, address: IpAddr, mac: Mac) -> Entry {
        prefix::entry(address.into(), prefix::Action::Local { port: self.at.port, mac })
    }

    /// Whether a neighbour may have an address: the LAN's subnet has it, and no declared host.
    fn has(&self, numbering: &Numbering, address: IpAddr) -> bool {
        let is_reserved = numbering.network.hosts[self.host].addresses().any(|net| {
            [net.addr(), net.network()].contains(&address)
                || address.is_ipv4() && address == net.broadcast()
        });
        !is_reserved
            && numbering.destinations.covering(address).is_some_and(|(_, all)| all == [self.host])
    }

    fn learn(
        &mut self,
        numbering: &Numbering,
        claim: Claim,
        state: &mut SwitchState,
        now: Duration,
    ) {
        let (Claim { address, mac, .. }, name) = (claim, &numbering.network.hosts[self.host].name);
        let entry = self.entry(address, mac);
        let (table, known) = (entry.0.table, self.stations.get(&address));
        if known.is_none_or(|station| station.mac.is_none()) {
            let count = self.stations.values().filter(|station| station.mac.is_some()).count();
            let capacity = numbering.codecs[self.at.switch.index()].capacity(table);
            if count >= MAX_NEIGHBOURS
                || state.count(table) + state.pending_deletes(table) >= capacity
            {
                let text = format!("LAN {name:?} has {count} neighbours, and no room for more");
                return numbering.alarms.raise("lan_full", name, text);
            } else if known.is_none() && count >= MAX_UNASKED {
                return;
            }
            numbering.alarms.clear("lan_full", name, format_args!("LAN {name:?} has room again"));
        }
        let station = Station { mac: Some(mac), ask_at: now + REFRESH_INTERVAL, unanswered: 0 };
        self.stations.insert(address, station);
        state.desire(entry);
    }

    /// Gives up an address, and tells the senders of the packets that wait for it.
    fn forget(
        &mut self,
        numbering: &Numbering,
        address: IpAddr,
        states: &mut SwitchStates,
        out: &mut Vec<PacketOut>,
    ) {
        if let Some(Station { mac: Some(mac), .. }) = self.stations.remove(&address) {
            states[self.at.switch].withdraw(&self.entry(address, mac).0);
        }
        for PacketOut { switch, port, frame } in self.held.remove(&address).unwrap_or_default() {
            let frame = ipv6::unwrapped(frame);
            out.extend(answer(numbering, End { switch, port }, &frame, Some(Problem::NoNeighbour)));
        }
    }

    fn advertise(&mut self, numbering: &Numbering, now: Duration, out: &mut Vec<PacketOut>) {
        let wait = if self.is_solicited { ADVERTISEMENT_SPACING } else { ADVERTISEMENT_INTERVAL };
        if self.advertised_at.is_none_or(|at| now >= at + wait) {
            (self.advertised_at, self.is_solicited) = (Some(now), false);
            let End { switch, port } = self.at;
            let frame = advertisement(&numbering.network.hosts[self.host]);
            out.extend(frame.map(|frame| PacketOut { switch, port, frame }));
        }
    }
}

impl Lans {
    pub fn new(network: &Network) -> Self {
        let mut gateways = BTreeMap::<_, Gateway>::new();
        for (host, lan) in network.hosts.iter().enumerate().filter(|(_, host)| host.is_lan) {
            gateways.entry(lan.at.switch).or_default().lans.push(Lan {
                host,
                at: lan.at,
                stations: BTreeMap::new(),
                held: BTreeMap::new(),
                advertised_at: None,
                is_solicited: false,
            });
        }
        Self(gateways)
    }

    fn of(&mut self, switch: SwitchId) -> impl Iterator<Item = &mut Lan> {
        self.0.get_mut(&switch).into_iter().flat_map(|gateway| &mut gateway.lans)
    }

    pub fn view(&self) -> Vec<Neighbour> {
        let lans = self.0.values().flat_map(|gateway| &gateway.lans);
        let all = lans.flat_map(|lan| lan.stations.iter().map(|station| (lan.host, station)));
        all.filter_map(|(lan, (&address, station))| {
            Some(Neighbour { lan, address, mac: station.mac? })
        })
        .collect()
    }

    pub(super) fn adopt(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        installed: &Tables,
        state: &mut SwitchState,
    ) {
        for lan in self.of(switch) {
            for (net, action) in prefix::entries(installed) {
                if let prefix::Action::Local { port, mac } = action
                    && port == lan.at.port
                    && net.prefix_len() == net.max_prefix_len()
                    && lan.has(numbering, net.addr())
                {
                    lan.stations
                        .insert(net.addr(), Station { mac: Some(mac), ..Station::default() });
                    state.desire(lan.entry(net.addr(), mac));
                }
            }
        }
    }

    pub(super) fn advertise_again(&mut self, switch: SwitchId) {
        self.of(switch).for_each(|lan| lan.advertised_at = None);
    }

    /// Notes a punt that a host has caused, since all those share one budget.
    pub fn count_punt(&mut self, switch: SwitchId) {
        self.0.get_mut(&switch).into_iter().for_each(|gateway| gateway.punts += 1);
    }

    pub(super) fn heard(
        &mut self,
        numbering: &Numbering,
        from: End,
        frame: &[u8],
        state: &mut SwitchState,
        now: Duration,
    ) {
        let Some(lan) = self.of(from.switch).find(|lan| lan.at == from) else { return };
        lan.is_solicited |= neighbour::is_router_solicitation(frame);
        if let Some(claim) = Claim::parse(frame).filter(|claim| lan.has(numbering, claim.address)) {
            lan.learn(numbering, claim, state, now);
        }
    }

    /// Holds a packet for an unknown neighbour, and asks for that. A packet for the gateway is answered.
    pub fn resolve(
        &mut self,
        numbering: &Numbering,
        mut packet: PacketOut,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        let from = End { switch: packet.switch, port: packet.port };
        let bare = ipv6::unwrapped(packet.frame.clone());
        let Some([_, address]) = Datagram::parse(&bare).map(|packet| packet.addresses()) else {
            return;
        };
        let Some(lan) = self.of(from.switch).find(|lan| lan.has(numbering, address)) else {
            return out.extend(answer(numbering, from, &bare, None));
        };
        // A host may send no wrapper. A packet from the fabric keeps its own, for the mark in it.
        if numbering.link_at(from.switch, from.port).is_none() {
            packet.frame = bare;
        }
        if !lan.stations.contains_key(&address) {
            // The oldest request makes way, so that a scan keeps no real host from being asked for.
            if lan.held.len() >= MAX_WANTED {
                let wanted = lan.stations.iter().filter(|(_, station)| station.mac.is_none());
                let Some((&oldest, _)) = wanted.min_by_key(|(_, station)| station.ask_at) else {
                    return;
                };
                lan.stations.remove(&oldest);
                lan.held.remove(&oldest);
            }
            lan.stations.insert(
                address,
                Station { mac: None, ask_at: now + RETRY_INTERVAL, unanswered: 1 },
            );
            out.push(request(numbering, &numbering.network.hosts[lan.host], address));
        }
        let held = lan.held.entry(address).or_default();
        held.extend((held.len() < MAX_HELD).then_some(packet));
    }

    /// Sends on the packets whose entries are now on their switches.
    pub fn release(&mut self, states: &SwitchStates, out: &mut Vec<PacketOut>) {
        for lan in self.0.values_mut().flat_map(|gateway| &mut gateway.lans) {
            let is_written = |address: &IpAddr| {
                let mac = lan.stations.get(address).and_then(|station| station.mac);
                mac.is_some_and(|mac| states[lan.at.switch].is_written(&lan.entry(*address, mac).0))
            };
            let ready: Vec<_> = lan.held.keys().copied().filter(is_written).collect();
            out.extend(ready.iter().filter_map(|address| lan.held.remove(address)).flatten());
        }
    }

    pub(super) fn ask(
        &mut self,
        numbering: &Numbering,
        switch: SwitchId,
        states: &mut SwitchStates,
        now: Duration,
        out: &mut Vec<PacketOut>,
    ) {
        let Some(gateway) = self.0.get_mut(&switch).filter(|it| now >= it.period_ends) else {
            return;
        };
        gateway.period_ends = now + PERIOD;
        if std::mem::take(&mut gateway.punts) > BUSY_PUNTS {
            gateway.busy_until = now + RETRY_INTERVAL * MAX_REQUESTS.into();
        }
        let mut due = Vec::new();
        for (place, lan) in gateway.lans.iter_mut().enumerate() {
            lan.advertise(numbering, now, out);
            let mut silent = Vec::new();
            for (&address, station) in lan.stations.iter_mut().filter(|(_, it)| now >= it.ask_at) {
                if station.mac.is_some() && now < gateway.busy_until {
                    station.unanswered = 0;
                } else if station.unanswered >= MAX_REQUESTS {
                    silent.push(address);
                } else {
                    due.push((station.ask_at, place, address));
                }
            }
            silent.into_iter().for_each(|address| lan.forget(numbering, address, states, out));
        }
        due.sort_unstable();
        for (_, place, address) in due.into_iter().take(REQUESTS_PER_PERIOD) {
            let lan = &mut gateway.lans[place];
            let station = lan.stations.entry(address).or_default();
            (station.ask_at, station.unanswered) = (now + RETRY_INTERVAL, station.unanswered + 1);
            out.push(request(numbering, &numbering.network.hosts[lan.host], address));
        }
    }
}
