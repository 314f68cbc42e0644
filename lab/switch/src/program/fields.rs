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
#[derive(Debug)]
pub struct Standard {
    pub ingress_port: Slot,
    pub egress_spec: Slot,
    pub egress_port: Slot,
    pub instance_type: Slot,
    pub packet_length: Slot,
    pub ingress_time: Slot,
    pub egress_time: Option<Slot>,
    pub group: Slot,
    pub replica: Slot,
    pub checksum_error: Slot,
    pub parser_error: Slot,
}
