//! The switch itself, without sockets or a clock: frames and requests in, outputs out.

mod read;
mod write;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use tonic::Status;
use twinpath_proto::{
    to_bytes,
    v1::{
        DigestList, ForwardingPipelineConfig, IdleTimeoutNotification, P4Data, P4StructLike,
        PacketOut, digest_entry, p4_data::Data, stream_message_response::Update,
    },
};

use crate::{Pipeline, StandIn, entries, machine::Machine, stand_in::Direction};

#[derive(Debug, Clone, PartialEq)]
pub enum Output {
    Frame {
        port: u16,
        frame: Vec<u8>,
    },
    /// For the primary controller.
    Stream(Update),
}

pub struct Device {
    cpu_port: Option<u16>,
    pub(crate) stand_in: Option<StandIn>,
    loaded: Option<Loaded>,
}

struct Loaded {
    pipeline: Arc<Pipeline>,
    machine: Machine,
    /// The digests that are switched on, by ID.
    digests: BTreeMap<u32, digest_entry::Config>,
    lists_sent: u64,
}

fn no_pipeline() -> Status {
    Status::failed_precondition("No forwarding pipeline config set for this device")
}

impl Device {
    /// Without a CPU port, packets to and from the controller vanish, as on BMv2.
    pub fn new(cpu_port: Option<u16>) -> Self {
        Self { cpu_port, stand_in: None, loaded: None }
    }

    /// `cpu_port` is the device port. Its pipelines come from `stand_in`.
    pub fn standing_in(cpu_port: Option<u16>, stand_in: StandIn) -> Self {
        Self { cpu_port, stand_in: Some(stand_in), loaded: None }
    }

    /// Starts afresh with a pipeline.
    pub fn install(&mut self, pipeline: Arc<Pipeline>) {
        let machine = Machine::new(&pipeline.program);
        self.loaded = Some(Loaded { pipeline, machine, digests: BTreeMap::new(), lists_sent: 0 });
    }

    pub fn config(&self) -> Result<&ForwardingPipelineConfig, Status> {
        Ok(&self.loaded.as_ref().ok_or_else(no_pipeline)?.pipeline.config)
    }

    pub fn receive(&mut self, port: u16, frame: &[u8], now: Duration, out: &mut Vec<Output>) {
        let Some(Loaded { pipeline, machine, digests, lists_sent }) = &mut self.loaded else {
            return;
        };
        machine.process(&pipeline.program, port, frame, now, |port, frame| {
            match Some(port) == self.cpu_port {
                true => out.extend(pipeline.packet_in_of(&frame).and_then(|mut packet| {
                    if let Some(stand_in) = &self.stand_in {
                        let (ports, metadata) = (&pipeline.translated, &mut packet.metadata);
                        stand_in.translate_packet(ports, metadata, Direction::ToController).ok()?;
                    }
                    Some(Output::Stream(Update::Packet(packet)))
                })),
                false => out.push(Output::Frame { port, frame }),
            }
        });
        for (list, values) in machine.externs.digests.drain(..) {
            let digest_id = pipeline.digests[list];
            if digests.contains_key(&digest_id) {
                *lists_sent += 1;
                let member = |value| P4Data { data: Some(Data::Bitstring(to_bytes(value))) };
                let members = values.into_iter().map(member).collect();
                let data = vec![P4Data { data: Some(Data::Struct(P4StructLike { members })) }];
                let list = DigestList {
                    digest_id,
                    list_id: *lists_sent,
                    data,
                    timestamp: now.as_nanos() as i64,
                };
                out.push(Output::Stream(Update::Digest(list)));
            }
        }
    }

    pub fn packet_out(&mut self, packet: &PacketOut, now: Duration, out: &mut Vec<Output>) {
        let frame = self.loaded.as_ref().and_then(|Loaded { pipeline, .. }| {
            let Some(stand_in) = &self.stand_in else { return pipeline.frame_of(packet) };
            let mut packet = packet.clone();
            // Stratum wants every field, padding too.
            (packet.metadata.len() == pipeline.packet_out.len()).then_some(())?;
            stand_in
                .translate_packet(&pipeline.translated, &mut packet.metadata, Direction::ToDevice)
                .ok()?;
            pipeline.frame_of(&packet)
        });
        if let (Some(port), Some(frame)) = (self.cpu_port, frame) {
            self.receive(port, &frame, now, out);
        }
    }

    /// Reports the entries that have been idle for their timeout. BMv2 does so each second.
    pub fn sweep(&self, now: Duration, out: &mut Vec<Output>) {
        let Some(Loaded { pipeline, machine, .. }) = &self.loaded else { return };
        for binding in pipeline.tables.values().filter(|binding| binding.notifies_idle) {
            let table = &pipeline.program.tables[binding.index];
            let idle = machine.tables[binding.index]
                .iter()
                .filter(|entry| {
                    !entry.idle_timeout.is_zero()
                        && entry.usage.last_hit.get() + entry.idle_timeout <= now
                })
                .map(|entry| twinpath_proto::v1::TableEntry {
                    action: None,
                    ..entries::describe(table, binding, entry)
                });
            let notification = IdleTimeoutNotification {
                table_entry: idle.collect(),
                timestamp: now.as_nanos() as i64,
            };
            if !notification.table_entry.is_empty() {
                out.push(Output::Stream(Update::IdleTimeoutNotification(notification)));
            }
        }
    }
}
