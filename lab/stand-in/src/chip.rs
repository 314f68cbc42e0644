//! A Tofino with its driver, as a server sees it.

use std::{sync::Arc, time::Duration};

use tonic::Status;
use twinpath_proto::{
    Named,
    info::P4Info,
    v1::{
        self, ForwardingPipelineConfig, PacketOut, entity::Entity, stream_message_response::Update,
        update::Type,
    },
};
use twinpath_switch::{Device, Pipeline, Sink, Target, batch_failure};

use crate::{
    Limits, StandIn,
    limits::{PACKET_BUFFER_BYTES, SYNC_TIMEOUT, is_unserved_cpu_port},
    port_fields::PortFields,
    refusals::{check_read, check_update},
    translation::Direction,
};

pub struct Chip {
    pub limits: Limits,
    device: Device,
    front: Front,
    /// Until this time it has only its CPU port.
    has_ports_from: Duration,
}

/// What lies between the device and a controller.
struct Front {
    stand_in: StandIn,
    cpu_port: Option<u16>,
    /// This one has device ports.
    p4info: P4Info,
    ports: PortFields,
}

struct Outlet<'a> {
    front: &'a Front,
    has_ports: bool,
    out: &'a mut dyn Sink,
}

impl Front {
    /// The fields of the packet-in or the packet-out header, and its bytes.
    fn header(&self, id: u32) -> (usize, usize) {
        let headers = self.p4info.controller_packet_metadata.iter();
        let fields = headers.filter(|header| header.id() == id).flat_map(|header| &header.metadata);
        (
            fields.clone().count(),
            fields.map(|field| field.bitwidth as usize).sum::<usize>().div_ceil(8),
        )
    }
}

impl Sink for Outlet<'_> {
    fn frame(&mut self, port: u16, headers: &[u8], payload: &[u8]) {
        if self.has_ports {
            self.out.frame(port, headers, payload);
        }
    }

    fn stream(&mut self, mut update: Update) {
        let Front { stand_in, ports, .. } = self.front;
        if let Update::Packet(packet) = &mut update {
            if stand_in.is_stratum {
                packet.payload.truncate(PACKET_BUFFER_BYTES - self.front.header(ports.packet_in).1);
            }
            if stand_in
                .translate_packet(ports, &mut packet.metadata, Direction::ToController)
                .is_err()
            {
                return;
            }
        }
        self.out.stream(update);
    }
}

/// Whether reading this makes Stratum fetch counters from the chip.
fn needs_sync(wanted: &v1::Entity) -> bool {
    match &wanted.entity {
        Some(Entity::TableEntry(entry)) => entry.counter_data.is_some(),
        Some(Entity::CounterEntry(_) | Entity::DirectCounterEntry(_)) => true,
        _ => false,
    }
}

impl Chip {
    /// `cpu_port` is the device port.
    pub fn new(stand_in: StandIn, cpu_port: Option<u16>) -> Self {
        let cpu_port = cpu_port.filter(|&port| !is_unserved_cpu_port(port));
        let front =
            Front { stand_in, cpu_port, p4info: P4Info::default(), ports: PortFields::default() };
        Self {
            limits: Limits::default(),
            device: Device::new(cpu_port),
            front,
            has_ports_from: Duration::ZERO,
        }
    }

    pub(crate) fn stand_in(&self) -> &StandIn {
        &self.front.stand_in
    }

    /// Installs a pipeline that was pushed. One that fails here has cost the chip its old one.
    pub fn commit(&mut self, pipeline: Arc<Pipeline>, now: Duration) -> Result<(), Status> {
        self.install(pipeline);
        let Front { stand_in, ports, cpu_port, .. } = &self.front;
        if stand_in.port_ids.is_empty() && !ports.is_empty() {
            self.device = Device::new(*cpu_port);
            return Err(Status::invalid_argument(
                "the packet-in header is no whole number of bytes",
            ));
        }
        if !stand_in.is_stratum {
            self.has_ports_from = now + self.limits.ports_added_after;
        }
        Ok(())
    }

    /// How long a read would take on the real device.
    pub(crate) fn read_time(&self, wanted: &[v1::Entity]) -> Duration {
        let syncs = wanted.iter().filter(|entity| self.stand_in().is_stratum && needs_sync(entity));
        self.limits.counter_sync.min(SYNC_TIMEOUT) * syncs.count() as u32
    }

    fn read_one(&self, wanted: &v1::Entity) -> Result<Vec<v1::Entity>, Status> {
        let (mut wanted, Front { stand_in, ports, .. }) = (wanted.clone(), &self.front);
        check_read(&wanted)?;
        stand_in.translate_entity(ports, &mut wanted, Direction::ToDevice)?;
        if stand_in.is_stratum && needs_sync(&wanted) && self.limits.counter_sync > SYNC_TIMEOUT {
            return Err(Status::deadline_exceeded("the chip's counters did not come in time"));
        }
        // PI's driver fetches a direct counter only for a read of that one counter.
        if let Some(Entity::TableEntry(entry)) = &mut wanted.entity {
            entry.counter_data = entry.counter_data.filter(|_| stand_in.is_stratum);
        }
        let mut found = self.device.read(&[wanted])?;
        for entity in &mut found {
            stand_in.translate_entity(ports, entity, Direction::ToController)?;
        }
        Ok(found)
    }

    /// Whether the chip's smaller table would have had a place for an entry that the device has taken.
    fn had_place(&self, update: &v1::Update) -> bool {
        let entity = update.entity.as_ref().and_then(|entity| entity.entity.as_ref());
        let (Type::Insert, Some(Entity::TableEntry(entry))) = (update.r#type(), entity) else {
            return true;
        };
        let table = self.front.p4info.tables.iter().find(|table| table.id() == entry.table_id);
        let held = self.device.entries_in(entry.table_id);
        table.zip(held).is_none_or(|(table, held)| self.limits.has_place(table, held - 1, entry))
    }
}

impl Target for Chip {
    fn install(&mut self, pipeline: Arc<Pipeline>) {
        self.front.p4info = pipeline.config().p4info.clone().unwrap_or_default();
        self.front.ports = PortFields::take_from(&mut self.front.p4info);
        self.device.install(pipeline);
    }

    fn config(&self) -> Result<&ForwardingPipelineConfig, Status> {
        self.device.config()
    }

    fn read(&self, wanted: &[v1::Entity]) -> Result<Vec<v1::Entity>, Status> {
        self.config()?;
        let results: Vec<_> = wanted.iter().map(|wanted| self.read_one(wanted)).collect();
        if self.stand_in().is_stratum && results.iter().any(Result::is_err) {
            return Err(batch_failure(results.into_iter().map(|result| result.map(drop))));
        }
        Ok(results.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn update(&mut self, update: &v1::Update, now: Duration) -> Result<(), Status> {
        let (mut update, Front { stand_in, ports, .. }) = (update.clone(), &self.front);
        if let Some(entity) = &mut update.entity {
            check_update(entity)?;
            stand_in.translate_entity(ports, entity, Direction::ToDevice)?;
        }
        let full = match self.device.update(&update, now) {
            Ok(()) if self.had_place(&update) => return Ok(()),
            Ok(()) => {
                self.device.update(&v1::Update { r#type: Type::Delete.into(), ..update }, now)?;
                Status::unknown("Error when adding match entry to target")
            }
            Err(status) if status.code() == tonic::Code::Unknown => status,
            Err(status) => return Err(status),
        };
        // Stratum, unlike BMv2 and PI, has a code for a full table.
        Err(if stand_in.is_stratum {
            Status::resource_exhausted("the table is full")
        } else {
            full
        })
    }

    fn receive(&mut self, port: u16, frame: &[u8], now: Duration, out: &mut dyn Sink) {
        if now >= self.has_ports_from {
            self.device.receive(
                port,
                frame,
                now,
                &mut Outlet { front: &self.front, has_ports: true, out },
            );
        }
    }

    fn packet_out(
        &mut self,
        packet: &PacketOut,
        now: Duration,
        out: &mut dyn Sink,
    ) -> Result<(), Status> {
        self.config()?;
        let (mut packet, front @ Front { stand_in, ports, .. }) = (packet.clone(), &self.front);
        let (fields, bytes) = front.header(ports.packet_out);
        // Stratum wants every field, padding too.
        if packet.metadata.len() != fields {
            return Err(Status::invalid_argument(
                "the metadata does not fit the packet-out header",
            ));
        }
        stand_in.translate_packet(ports, &mut packet.metadata, Direction::ToDevice)?;
        if !stand_in.is_stratum && bytes + packet.payload.len() > PACKET_BUFFER_BYTES {
            return Err(Status::unknown("the packet is too long"));
        }
        let has_ports = now >= self.has_ports_from;
        self.device.packet_out(&packet, now, &mut Outlet { front, has_ports, out })
    }

    fn sweep(&self, now: Duration, out: &mut dyn Sink) {
        self.device.sweep(now, out);
    }
}
