//! Where a packet's fields are.

use std::ops::Range;

use crate::key::Slot;

#[derive(Debug, Clone)]
pub struct Header {
    pub valid: Slot,
    pub fields: Range<Slot>,
    pub bits: usize,
}

/// The fields of `standard_metadata` that the switch reads or fills.
#[derive(Debug, Clone, Copy)]
pub enum Standard {
    IngressPort,
    EgressSpec,
    EgressPort,
    InstanceType,
    PacketLength,
    IngressTime,
    EgressTime,
    Group,
    Replica,
    ChecksumError,
    ParserError,
}

impl Standard {
    /// Each with its name in v1model.
    pub const ALL: [(Self, &str); 11] = [
        (Self::IngressPort, "ingress_port"),
        (Self::EgressSpec, "egress_spec"),
        (Self::EgressPort, "egress_port"),
        (Self::InstanceType, "instance_type"),
        (Self::PacketLength, "packet_length"),
        (Self::IngressTime, "ingress_global_timestamp"),
        (Self::EgressTime, "egress_global_timestamp"),
        (Self::Group, "mcast_grp"),
        (Self::Replica, "egress_rid"),
        (Self::ChecksumError, "checksum_error"),
        (Self::ParserError, "parser_error"),
    ];
}
