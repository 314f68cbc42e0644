//! The switch itself, without sockets or a clock: frames and requests in, outputs out.

mod read;
mod write;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use prost::Message;
use tonic::{Code, Status};
use twinpath_proto::{
    rpc, to_bytes,
    v1::{
        self, DigestList, ForwardingPipelineConfig, IdleTimeoutNotification, P4Data, P4StructLike,
        PacketOut, StreamError, digest_entry, p4_data::Data, stream_message_response::Update,
    },
};

use crate::{
    Limits, Pipeline, StandIn, entries,
    machine::Machine,
    stand_in::{Direction, PACKET_BUFFER_BYTES, is_unserved_cpu_port},
};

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
    /// Until this time it has only its CPU port.
    has_ports_from: Duration,
}

struct Loaded {
    pipeline: Arc<Pipeline>,
    machine: Machine,
    /// The digests that are switched on, by ID.
    digests: BTreeMap<u32, digest_entry::Config>,
    lists_sent: u64,
}

pub(crate) fn no_pipeline() -> Status {
    Status::failed_precondition("No forwarding pipeline config set for this device")
}

pub(crate) fn stream_error(status: Status) -> Update {
    Update::Error(StreamError {
        canonical_code: status.code() as i32,
        message: status.message().into(),
    })
}

/// The failure of a batch, which carries the fate of each of its parts.
fn batch_failure(results: impl IntoIterator<Item = Result<(), Status>>) -> Status {
    let detail = |result: Result<(), Status>| {
        let status = result.err().unwrap_or_else(|| Status::ok(""));
        let error = v1::Error {
            canonical_code: status.code() as i32,
            message: status.message().into(),
            ..Default::default()
        };
        prost_types::Any {
            type_url: "type.googleapis.com/p4.v1.Error".into(),
            value: error.encode_to_vec(),
        }
    };
    let status = rpc::Status {
        code: Code::Unknown as i32,
        message: String::new(),
        details: results.into_iter().map(detail).collect(),
    };
    Status::with_details(Code::Unknown, "", status.encode_to_vec().into())
}

impl Device {
    /// Without a CPU port, packets to and from the controller vanish, as on BMv2.
    pub fn new(cpu_port: Option<u16>) -> Self {
        Self { cpu_port, stand_in: None, loaded: None, has_ports_from: Duration::ZERO }
    }

    /// `cpu_port` is the device port. Its pipelines come from `stand_in`.
    pub fn standing_in(cpu_port: Option<u16>, stand_in: StandIn) -> Self {
        let cpu_port = cpu_port.filter(|&port| !is_unserved_cpu_port(port));
        Self { stand_in: Some(stand_in), ..Self::new(cpu_port) }
    }

    /// Only a stand-in has limits.
    pub fn set_limits(&mut self, limits: Limits) {
        self.stand_in.iter_mut().for_each(|stand_in| stand_in.limits = limits);
    }

    pub(crate) fn is_stratum(&self) -> bool {
        self.stand_in.as_ref().is_some_and(|stand_in| stand_in.is_stratum)
    }

    /// Installs a pipeline that was pushed. One that fails here has cost the device its old one.
    pub fn commit(&mut self, pipeline: Arc<Pipeline>, now: Duration) -> Result<(), Status> {
        self.loaded = None;
        if let Some(stand_in) = &self.stand_in {
            stand_in.check_committed(&pipeline)?;
            if !stand_in.is_stratum {
                self.has_ports_from = now + stand_in.limits.ports_added_after;
            }
        }
        self.install(pipeline);
        Ok(())
    }

    /// Starts afresh with a pipeline.
    pub fn install(&mut self, pipeline: Arc<Pipeline>) {
        let notes_usage = |table| {
            let mut bindings = pipeline.tables.values();
            bindings.any(|it| it.index == table && (it.is_counted || it.notifies_idle))
        };
        let machine = Machine::new(&pipeline.program, notes_usage);
        self.loaded = Some(Loaded { pipeline, machine, digests: BTreeMap::new(), lists_sent: 0 });
    }

    pub fn config(&self) -> Result<&ForwardingPipelineConfig, Status> {
        Ok(&self.loaded.as_ref().ok_or_else(no_pipeline)?.pipeline.config)
    }

    pub fn receive(&mut self, port: u16, frame: &[u8], now: Duration, out: &mut Vec<Output>) {
        let longest_punt = if self.is_stratum() { PACKET_BUFFER_BYTES } else { usize::MAX };
        let Some(Loaded { pipeline, machine, digests, lists_sent }) = &mut self.loaded else {
            return;
        };
        let has_ports = now >= self.has_ports_from;
        if !has_ports && Some(port) != self.cpu_port {
            return;
        }
        machine.process(&pipeline.program, port, frame, now, |port, frame| {
            match Some(port) == self.cpu_port {
                true => out.extend(
                    pipeline.packet_in_of(&frame[..frame.len().min(longest_punt)]).and_then(
                        |mut packet| {
                            if let Some(stand_in) = &self.stand_in {
                                let (ports, metadata) =
                                    (&pipeline.translated, &mut packet.metadata);
                                stand_in
                                    .translate_packet(ports, metadata, Direction::ToController)
                                    .ok()?;
                            }
                            Some(Output::Stream(Update::Packet(packet)))
                        },
                    ),
                ),
                false => out.extend(has_ports.then_some(Output::Frame { port, frame })),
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

    /// Only Stratum says why it has not sent a packet.
    pub fn packet_out(&mut self, packet: &PacketOut, now: Duration, out: &mut Vec<Output>) {
        match (self.frame_of(packet), self.cpu_port) {
            (Ok(frame), Some(port)) => self.receive(port, &frame, now, out),
            (Err(status), _) if self.is_stratum() => out.push(Output::Stream(stream_error(status))),
            _ => {}
        }
    }

    fn frame_of(&self, packet: &PacketOut) -> Result<Vec<u8>, Status> {
        let Loaded { pipeline, .. } = self.loaded.as_ref().ok_or_else(no_pipeline)?;
        let unfit = || Status::invalid_argument("the metadata does not fit the packet-out header");
        let Some(stand_in) = &self.stand_in else {
            return pipeline.frame_of(packet).ok_or_else(unfit);
        };
        // Stratum wants every field, padding too.
        if packet.metadata.len() != pipeline.packet_out.len() {
            return Err(unfit());
        }
        let mut packet = packet.clone();
        stand_in.translate_packet(
            &pipeline.translated,
            &mut packet.metadata,
            Direction::ToDevice,
        )?;
        match pipeline.frame_of(&packet).ok_or_else(unfit)? {
            frame if stand_in.is_stratum || frame.len() <= PACKET_BUFFER_BYTES => Ok(frame),
            _ => Err(Status::unknown("the packet is too long")),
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
