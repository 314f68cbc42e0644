//! The ICMP error that makes traceroute show the switches.

use std::net::Ipv4Addr;

use etherparse::{
    EtherType, Ethernet2Header, Icmpv4Type, IpNumber, Ipv4Header, PacketBuilder,
    icmpv4::TimeExceededCode,
};

use super::{FABRIC_OPTIONS, GATEWAY_MAC};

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
