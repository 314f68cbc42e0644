//! The switch itself: frames and requests in, frames and messages out.

mod read;
mod write;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use tonic::Status;
use twinpath_proto::{
    to_bytes,
    v1::{
        self, DigestList, ForwardingPipelineConfig, IdleTimeoutNotification, P4Data, P4StructLike,
        PacketOut, digest_entry, p4_data::Data, stream_message_response::Update,
    },
};

use crate::{Pipeline, Sink, Target, entries, machine::Machine};

pub struct Device {
    cpu_port: Option<u16>,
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
        Self { cpu_port, loaded: None }
    }

    fn loaded(&self) -> Result<&Loaded, Status> {
        self.loaded.as_ref().ok_or_else(no_pipeline)
    }

    /// The number of entries that have been written to a table.
    pub fn entries_in(&self, table_id: u32) -> Option<usize> {
        let Loaded { pipeline, machine, .. } = self.loaded.as_ref()?;
        Some(machine.tables[pipeline.tables.get(&table_id)?.index].len())
    }
}

impl Target for Device {
    fn install(&mut self, pipeline: Arc<Pipeline>) {
        let machine = Machine::new(&pipeline.program, pipeline.engine);
        self.loaded = Some(Loaded { pipeline, machine, digests: BTreeMap::new(), lists_sent: 0 });
    }

    fn config(&self) -> Result<&ForwardingPipelineConfig, Status> {
        Ok(self.loaded()?.pipeline.config())
    }

    fn read(&self, wanted: &[v1::Entity]) -> Result<Vec<v1::Entity>, Status> {
        self.loaded()?.read(wanted)
    }

    fn update(&mut self, update: &v1::Update, now: Duration) -> Result<(), Status> {
        self.loaded.as_mut().ok_or_else(no_pipeline)?.update(update, now)
    }

    fn receive(&mut self, port: u16, frame: &[u8], now: Duration, out: &mut dyn Sink) {
        let Some(Loaded { pipeline, machine, digests, lists_sent }) = &mut self.loaded else {
            return;
        };
        machine.process(&pipeline.program, port, frame, now, &mut |port, headers, payload| {
            if Some(port) != self.cpu_port {
                out.frame(port, headers, payload);
            } else if let Some(packet) = pipeline.packet_in_of(&[headers, payload].concat()) {
                out.stream(Update::Packet(packet));
            }
        });
        for (list, values) in machine.externs.digests.drain(..) {
            let digest_id = pipeline.digests[list];
            if digests.contains_key(&digest_id) {
                *lists_sent += 1;
                let member = |value| P4Data { data: Some(Data::Bitstring(to_bytes(value))) };
                let members = values.into_iter().map(member).collect();
                let data = vec![P4Data { data: Some(Data::Struct(P4StructLike { members })) }];
                let (list_id, timestamp) = (*lists_sent, now.as_nanos() as i64);
                out.stream(Update::Digest(DigestList { digest_id, list_id, data, timestamp }));
            }
        }
    }

    fn packet_out(
        &mut self,
        packet: &PacketOut,
        now: Duration,
        out: &mut dyn Sink,
    ) -> Result<(), Status> {
        let unfit = || Status::invalid_argument("the metadata does not fit the packet-out header");
        let frame = self.loaded()?.pipeline.frame_of(packet).ok_or_else(unfit)?;
        if let Some(port) = self.cpu_port {
            self.receive(port, &frame, now, out);
        }
        Ok(())
    }

    fn sweep(&self, now: Duration, out: &mut dyn Sink) {
        let Some(Loaded { pipeline, machine, .. }) = &self.loaded else { return };
        for binding in pipeline.tables.values().filter(|binding| binding.notifies_idle) {
            let table = &pipeline.program.tables[binding.index];
            let idle = machine.tables[binding.index]
                .iter()
                .filter(|entry| {
                    !entry.idle_timeout.is_zero()
                        && entry.usage.last_hit.get() + entry.idle_timeout <= now
                })
                .map(|entry| v1::TableEntry {
                    action: None,
                    ..entries::describe(table, binding, entry)
                });
            let notification = IdleTimeoutNotification {
                table_entry: idle.collect(),
                timestamp: now.as_nanos() as i64,
            };
            if !notification.table_entry.is_empty() {
                out.stream(Update::IdleTimeoutNotification(notification));
            }
        }
    }
}
