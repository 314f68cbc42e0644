//! The two things that the controller says to hosts: ARP, to learn a MAC address that the file
//! does not give, and ICMP, so that traceroute shows the path.

use std::{net::Ipv4Addr, time::Duration};

use etherparse::{
    ArpEthIpv4Packet, ArpOperation, ArpPacket, EtherType, Ethernet2Header, Icmpv4Type, IpNumber,
    Ipv4Header, PacketBuilder, icmpv4::TimeExceededCode,
};
use tracing::info;
use twinpath_topology::{End, Host, Mac, SwitchId};

use crate::{
    Command,
    layout::Layout,
    mirror::Mirror,
    tables::{Action, Tables, rows},
};

const GATEWAY_MAC: [u8; 6] = [2, 0x74, 0x77, 0, 0, 1];
const FABRIC_OPTIONS: [u8; 3] = [154, 156, 158];
/// A silent host is asked this often. One that has answered is asked again in case it is replaced.
const ASK_INTERVAL: Duration = Duration::from_secs(1);
const CONFIRM_INTERVAL: Duration = Duration::from_secs(10);

struct Learner {
    host: Host,
    has_answered: bool,
    ask_at: Duration,
}

/// The hosts whose MAC addresses are learned, by switch.
pub struct Learners(Vec<Vec<Learner>>);

impl Learners {
    pub fn new(layout: &Layout) -> Self {
        let mut learners: Vec<_> = layout.network.switches.iter().map(|_| Vec::new()).collect();
        for host in layout.network.hosts.iter().filter(|host| host.learns_mac) {
            learners[host.at.switch.index()].push(Learner {
                host: host.clone(),
                has_answered: false,
                ask_at: Duration::ZERO,
            });
        }
        Self(learners)
    }

    /// Keeps what an earlier controller learned.
    pub fn adopt(&mut self, switch: SwitchId, held: &Tables, mirror: &mut Mirror) {
        for learner in &mut self.0[switch.index()] {
            let known = held
                .get(&rows::prefix_key(learner.host.ip.addr().into()))
                .and_then(|value| value.of(Action::Local));
            if let Some([_, mac]) = known {
                learner
                    .set_mac(Mac(std::array::from_fn(|byte| mac.to_be_bytes()[2 + byte])), mirror);
            }
        }
    }

    /// A switch that has been away may have lost questions, or gained hosts.
    pub fn ask_again(&mut self, switch: SwitchId) {
        self.0[switch.index()].iter_mut().for_each(|learner| learner.ask_at = Duration::ZERO);
    }

    /// Asks with a sender address of zero, which any host answers and none remembers.
    pub fn ask(&mut self, switch: SwitchId, now: Duration, out: &mut Vec<Command>) {
        for learner in self.0[switch.index()].iter_mut().filter(|learner| now >= learner.ask_at) {
            learner.ask_at =
                now + if learner.has_answered { CONFIRM_INTERVAL } else { ASK_INTERVAL };
            let ethernet = Ethernet2Header {
                source: GATEWAY_MAC,
                destination: [0xff; 6],
                ether_type: EtherType::ARP,
            };
            let request = ArpEthIpv4Packet {
                operation: ArpOperation::REQUEST,
                sender_mac: GATEWAY_MAC,
                sender_ipv4: [0; 4],
                target_mac: [0; 6],
                target_ipv4: learner.host.ip.addr().octets(),
            };
            out.push(Command::Send {
                switch,
                port: learner.host.at.port,
                frame: [&ethernet.to_bytes()[..], &request.to_bytes()].concat(),
            });
        }
    }

    /// A host is believed only about its own address, and only on its own port.
    pub fn hear(&mut self, from: End, frame: &[u8], mirror: &mut Mirror) -> Option<()> {
        let (_, payload) = Ethernet2Header::from_slice(frame)
            .ok()
            .filter(|(ethernet, _)| ethernet.ether_type == EtherType::ARP)?;
        let arp = ArpPacket::from_slice(payload)
            .ok()?
            .try_eth_ipv4()
            .ok()
            .filter(|arp| arp.sender_mac[0] & 1 == 0)?;
        let is_sender = |learner: &&mut Learner| {
            learner.host.at == from && learner.host.ip.addr().octets() == arp.sender_ipv4
        };
        let learner = self.0[from.switch.index()].iter_mut().find(is_sender)?;
        learner.has_answered = true;
        if learner.host.mac != Mac(arp.sender_mac) {
            learner.set_mac(Mac(arp.sender_mac), mirror);
            info!("host {:?} has the MAC address {}", learner.host.name, learner.host.mac);
        }
        Some(())
    }
}

impl Learner {
    fn set_mac(&mut self, mac: Mac, mirror: &mut Mirror) {
        self.host.mac = mac;
        self.host.routes().for_each(|net| mirror.want(rows::local_prefix(net, &self.host)));
    }
}

/// The answer to a packet whose TTL has run out, unless RFC 1812 forbids one. It quotes the
/// packet as its sender knows it, without the fabric's options.
pub fn time_exceeded(frame: &[u8], switch: Ipv4Addr) -> Option<Vec<u8>> {
    const ICMP_ERRORS: [u8; 5] = [3, 4, 5, 11, 12];
    let (_, packet) = Ethernet2Header::from_slice(frame)
        .ok()
        .filter(|(ethernet, _)| ethernet.ether_type == EtherType::IPV4)?;
    let (mut header, payload) = Ipv4Header::from_slice(packet).ok()?;
    let is_unicast = |address: [u8; 4]| !matches!(address[0], 0 | 127 | 224..);
    let is_error = header.protocol == IpNumber::ICMP
        && payload.first().is_none_or(|kind| ICMP_ERRORS.contains(kind));
    if is_error
        || header.fragment_offset.value() != 0
        || !is_unicast(header.source)
        || !is_unicast(header.destination)
    {
        return None;
    }
    let (payload_length, mut options) = (header.payload_len().ok()?, header.options.as_slice());
    while let [kind, length @ 1..=40, ..] = *options
        && FABRIC_OPTIONS.contains(&kind)
    {
        options = options.get(usize::from(length.next_multiple_of(4))..)?;
    }
    header.options = options.try_into().ok()?;
    header.set_payload_len(payload_length.into()).ok()?;
    header.header_checksum = header.calc_header_checksum();

    let quote =
        [&header.to_bytes()[..], &payload[..payload.len().min(payload_length.into()).min(64)]]
            .concat();
    let builder = PacketBuilder::ethernet2(GATEWAY_MAC, GATEWAY_MAC).ipv4(
        switch.octets(),
        header.source,
        u8::MAX,
    );
    let mut answer = Vec::new();
    builder
        .icmpv4(Icmpv4Type::TimeExceeded(TimeExceededCode::TtlExceededInTransit))
        .write(&mut answer, &quote)
        .ok()?;
    Some(answer)
}
