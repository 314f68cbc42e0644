//! A program together with its P4Info: what a controller's IDs stand for.

use std::collections::BTreeMap;

use tonic::Status;
use twinpath_program::Program;
use twinpath_proto::{
    Named, from_bytes, info, low_bits, to_bytes,
    v1::{ForwardingPipelineConfig, PacketIn, PacketMetadata, PacketOut},
};

use crate::{bits, machine::Engine};

/// Immutable, so that any number of devices can share one.
pub struct Pipeline {
    config: ForwardingPipelineConfig,
    pub(crate) program: Program,
    pub(crate) tables: BTreeMap<u32, TableBinding>,
    /// From ID to index.
    pub(crate) counters: BTreeMap<u32, usize>,
    /// Each of the program's digests' ID.
    pub(crate) digests: Vec<u32>,
    pub(crate) engine: Engine,
    packet_in: Vec<Field>,
    packet_out: Vec<Field>,
}

/// The ID and the width of a match field, of a parameter or of a packet's metadata.
pub(crate) type Field = (u32, u32);

pub(crate) struct TableBinding {
    pub id: u32,
    pub index: usize,
    /// In the order of the program's key.
    pub fields: Vec<Field>,
    /// In the order of the program's table.
    pub actions: Vec<ActionBinding>,
    pub is_constant: bool,
    pub is_counted: bool,
    pub notifies_idle: bool,
}

pub(crate) struct ActionBinding {
    pub id: u32,
    pub scope: info::action_ref::Scope,
    pub parameters: Vec<Field>,
}

fn find<T>(
    items: impl IntoIterator<Item = T>,
    name_of: impl Fn(&T) -> &str,
    wanted: &str,
) -> Result<(usize, T), Status> {
    let found = items.into_iter().enumerate().find(|(_, item)| name_of(item) == wanted);
    found.ok_or_else(|| {
        Status::invalid_argument(format!("the P4Info and the BMv2 JSON disagree about `{wanted}`"))
    })
}

impl Pipeline {
    pub fn new(config: ForwardingPipelineConfig) -> Result<Self, Status> {
        let missing = || Status::invalid_argument("the P4Info is missing");
        let p4info = config.p4info.as_ref().ok_or_else(missing)?;
        Self::running(&config.p4_device_config, p4info, config.clone())
    }

    /// Runs `json` under `p4info`, whatever `config` has. That is what a controller reads back.
    pub fn running(
        json: &[u8],
        p4info: &info::P4Info,
        config: ForwardingPipelineConfig,
    ) -> Result<Self, Status> {
        let program =
            Program::load(json).map_err(|error| Status::invalid_argument(error.to_string()))?;
        let tables = p4info
            .tables
            .iter()
            .map(|table| Ok((table.id(), bind_table(&program, p4info, table)?)));
        let counters = p4info.counters.iter().map(|counter| {
            Ok((counter.id(), find(&program.counters, |(name, _)| name, counter.name())?.0))
        });
        let digests = program
            .digests
            .iter()
            .map(|(wanted, _)| Ok(find(&p4info.digests, |digest| digest.name(), wanted)?.1.id()));
        let header = |wanted| {
            let headers = p4info.controller_packet_metadata.iter();
            let fields = headers
                .filter(|header| header.name() == wanted)
                .flat_map(|header| &header.metadata);
            fields.map(|field| (field.id, field.bitwidth.clamp(0, 64) as u32)).collect()
        };
        Ok(Self {
            tables: tables.collect::<Result<_, Status>>()?,
            counters: counters.collect::<Result<_, Status>>()?,
            digests: digests.collect::<Result<_, Status>>()?,
            engine: Engine::for_program(json),
            packet_in: header("packet_in"),
            packet_out: header("packet_out"),
            program,
            config,
        })
    }

    pub fn config(&self) -> &ForwardingPipelineConfig {
        &self.config
    }

    /// Whether this is the program that has been compiled to native code. Any other is interpreted.
    pub fn is_native(&self) -> bool {
        self.engine == Engine::Native
    }

    /// The frame that a packet-out becomes, unless its metadata does not fit the header.
    pub(crate) fn frame_of(&self, packet: &PacketOut) -> Option<Vec<u8>> {
        let is_known =
            |given: &PacketMetadata| self.packet_out.iter().any(|&(id, _)| id == given.metadata_id);
        packet.metadata.iter().all(is_known).then_some(())?;
        let mut frame = Vec::with_capacity(packet.payload.len() + 32);
        let mut writer = bits::Writer::new(&mut frame);
        for &(id, width) in &self.packet_out {
            let given = packet.metadata.iter().find(|given| given.metadata_id == id);
            let value = given.map_or(Some(0), |given| from_bytes(&given.value))?;
            writer.push((value <= low_bits(width)).then_some(value)?, width);
        }
        writer.finish();
        frame.extend_from_slice(&packet.payload);
        Some(frame)
    }

    /// The packet-in that a frame becomes, unless it is shorter than the header.
    pub(crate) fn packet_in_of(&self, frame: &[u8]) -> Option<PacketIn> {
        let header_bits: u32 = self.packet_in.iter().map(|&(_, width)| width).sum();
        let payload = frame.get(header_bits.div_ceil(8) as usize..)?.to_vec();
        let mut offset = 0;
        let metadata = self.packet_in.iter().map(|&(metadata_id, width)| {
            let value = to_bytes(bits::read(frame, offset, width));
            offset += width as usize;
            PacketMetadata { metadata_id, value }
        });
        Some(PacketIn { payload, metadata: metadata.collect() })
    }
}

fn bind_table(
    program: &Program,
    p4info: &info::P4Info,
    described: &info::Table,
) -> Result<TableBinding, Status> {
    let (index, table) = find(&program.tables, |table| &table.name, described.name())?;
    let fields = table.key.iter().map(|field| {
        let (_, bound) = find(&described.match_fields, |field| &field.name, &field.name)?;
        Ok((bound.id, field.width.min(bound.bitwidth as u32)))
    });
    let actions = table.actions.iter().map(|action| {
        let (_, info) = find(&p4info.actions, |action| action.name(), &action.name)?;
        let parameters = action.parameters.iter().map(|wanted| {
            let (_, parameter) = find(&info.params, |parameter| &parameter.name, wanted)?;
            Ok((parameter.id, parameter.bitwidth as u32))
        });
        let id = info.id();
        let reference = described.action_refs.iter().find(|given| given.id == id);
        Ok(ActionBinding {
            id,
            scope: reference.map(info::ActionRef::scope).unwrap_or_default(),
            parameters: parameters.collect::<Result<_, Status>>()?,
        })
    });
    Ok(TableBinding {
        id: described.id(),
        index,
        fields: fields.collect::<Result<_, Status>>()?,
        actions: actions.collect::<Result<_, Status>>()?,
        is_constant: described.is_const_table,
        is_counted: p4info
            .direct_counters
            .iter()
            .any(|counter| counter.direct_table_id == described.id()),
        notifies_idle: described.idle_timeout_behavior()
            == info::table::IdleTimeoutBehavior::NotifyControl,
    })
}
