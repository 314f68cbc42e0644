//! What travels on a switch's stream: packets, digests and idle notifications.

use twinpath_model::{Choice, Port};
use twinpath_p4::wire::punt;
use twinpath_proto::{
    from_bytes, to_bytes,
    v1::{self, entity::Entity, p4_data::Data, stream_message_response::Update as Streamed},
};

use super::Codec;
use crate::{
    frames::{ETHERTYPE_PACKET_OUT, ipv6},
    ids::{NodeId, PairId},
    tables::{Field, Key, encapsulation::route_ports},
};

/// What a switch sends unasked.
#[derive(Debug, Clone)]
pub enum Message {
    Punt(Punt),
    /// A source route has passed, with these ports still to go.
    SourceRoute {
        destination: NodeId,
        ports: Vec<Port>,
    },
    /// An entry has gone unused for its lifetime.
    Idle(Key),
}

/// A frame that the pipeline has sent to the controller.
#[derive(Debug, Clone)]
pub struct Punt {
    pub reason: PuntReason,
    /// The port that the frame came in by, or that a probe was for.
    pub port: Port,
    /// An IPv6 packet comes without its wrapper, unless it is for an unknown neighbour.
    pub frame: Vec<u8>,
}

/// This is `punt_t` in the pipeline.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PuntReason {
    Probe,
    Discovery,
    Arp,
    TtlExpired,
    /// The packet needs an on-demand path that its first switch lacks.
    PathRequest {
        destination: NodeId,
        choice: Choice,
        pair: PairId,
    },
    /// No host has the packet's address, or there is no route to it.
    Unreachable,
    /// The packet would not fit some link that it might take.
    TooBig {
        destination: NodeId,
        choice: Choice,
        pair: PairId,
    },
    /// An IPv6 packet for the switch itself.
    LinkLocal,
    /// The packet is for an address on a LAN that no known neighbour has.
    UnknownNeighbour,
}

fn typed<T: Field>(value: u64) -> Option<T> {
    T::unpack((value, u64::MAX))
}

impl Codec {
    /// Sends each digest at once, and expects no acknowledgement.
    pub fn digest_entry(&self) -> v1::Entity {
        let config =
            v1::digest_entry::Config { max_timeout_ns: 0, max_list_size: 1, ack_timeout_ns: 0 };
        Entity::DigestEntry(v1::DigestEntry {
            digest_id: self.binding.digest.id,
            config: Some(config),
        })
        .into()
    }

    pub fn packet_out(&self, port: Port, frame: Vec<u8>) -> v1::PacketOut {
        // Stratum wants the padding too.
        let values = [self.ports.id(port.0.into()), ETHERTYPE_PACKET_OUT.into()].into_iter();
        let metadata =
            self.binding.packet_out.fields.iter().zip(values.chain(std::iter::repeat(0)));
        let metadata = metadata.map(|(field, value)| v1::PacketMetadata {
            metadata_id: field.id,
            value: to_bytes(value),
        });
        v1::PacketOut { payload: frame, metadata: metadata.collect() }
    }

    /// What a switch said on its stream. Anything malformed is left out.
    pub fn decode_stream(&self, update: Streamed) -> Vec<Message> {
        match update {
            Streamed::Packet(packet) => self.decode_packet(packet).into_iter().collect(),
            Streamed::Digest(list) if list.digest_id == self.binding.digest.id => {
                list.data.iter().filter_map(|data| self.decode_digest(data)).collect()
            }
            Streamed::IdleTimeoutNotification(idle) => idle
                .table_entry
                .iter()
                .filter_map(|entry| self.decode_key(entry))
                .map(Message::Idle)
                .collect(),
            _ => Vec::new(),
        }
    }

    fn decode_packet(&self, packet: v1::PacketIn) -> Option<Message> {
        let field = |name: &str| {
            let id = self.binding.packet_in.field(name).ok()?.id;
            from_bytes(&packet.metadata.iter().find(|given| given.metadata_id == id)?.value)
        };
        let reason = match typed(field("reason")?)? {
            punt::PROBE => PuntReason::Probe,
            punt::DISCOVERY => PuntReason::Discovery,
            punt::ARP => PuntReason::Arp,
            punt::TTL_EXPIRED => PuntReason::TtlExpired,
            punt::PATH_REQUEST => PuntReason::PathRequest {
                destination: typed(field("destination")?)?,
                choice: typed(field("choice")?)?,
                pair: typed(field("pair")?)?,
            },
            punt::UNREACHABLE => PuntReason::Unreachable,
            punt::TOO_BIG => PuntReason::TooBig {
                destination: typed(field("destination")?)?,
                choice: typed(field("choice")?)?,
                pair: typed(field("pair")?)?,
            },
            punt::LINK_LOCAL => PuntReason::LinkLocal,
            punt::UNKNOWN_NEIGHBOUR => PuntReason::UnknownNeighbour,
            _ => return None,
        };
        let port = typed(self.ports.port(field("port")?)?)?;
        let frame = match reason {
            PuntReason::UnknownNeighbour => packet.payload,
            _ => ipv6::unwrapped(packet.payload),
        };
        Some(Message::Punt(Punt { reason, port, frame }))
    }

    fn decode_digest(&self, data: &v1::P4Data) -> Option<Message> {
        let Data::Struct(digest) = data.data.as_ref()? else { return None };
        let number = |member: &v1::P4Data| match member.data.as_ref()? {
            Data::Bitstring(bytes) => from_bytes(bytes),
            Data::Struct(_) => None,
        };
        let members = self.binding.digest.fields.iter();
        let members = members.map(|field| number(digest.members.get(field.id as usize)?));
        let members: Vec<_> = members.collect::<Option<_>>()?;
        let (&[destination, pointer, length], words) = members.split_first_chunk()?;
        let route = route_ports(typed(length)?, words.iter().map(|&word| word as u32));
        let ports = route.get(pointer as usize..)?.to_vec();
        Some(Message::SourceRoute { destination: typed(destination)?, ports })
    }
}
