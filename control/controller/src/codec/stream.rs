//! What travels on a switch's stream: packets, digests and idle notifications.

use twinpath_proto::{
    from_bytes, to_bytes,
    v1::{self, entity::Entity, p4_data::Data, stream_message_response::Update as Streamed},
};
use twinpath_topology::Port;

use super::Codec;
use crate::{Message, tables::rows};

const ETHERTYPE_PACKET_OUT: u64 = 0x88b6;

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
        let values = [self.ports.id(port.0.into()), ETHERTYPE_PACKET_OUT].into_iter();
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
        let field = |index: usize| {
            let given = packet
                .metadata
                .iter()
                .find(|given| given.metadata_id == self.binding.packet_in.fields[index].id)?;
            from_bytes(&given.value)
        };
        let (port, destination, choice) = (
            Port(self.ports.port(field(0)?)? as u16),
            u16::try_from(field(1)?).ok()?,
            rows::choice(field(2)?)?,
        );
        Some(Message::Packet {
            port,
            destination,
            choice,
            pair: field(3)? as u8,
            frame: packet.payload,
        })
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
        let (&[destination, pointer], route) = members.split_first_chunk()?;
        let ports = rows::route_ports(route).get(pointer as usize..)?.to_vec();
        Some(Message::Residual { destination: u16::try_from(destination).ok()?, ports })
    }
}
