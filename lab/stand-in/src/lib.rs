//! A stand-in for a Tofino's P4Runtime server, to test a controller against.
//!
//! It takes Tofino's P4Info and device config, has only those features that Stratum has, and fails
//! where the sources of Stratum, PI and the driver show that they do. It cannot run the chip's
//! binary: it wraps twinpath's own switch, which runs a BMv2 program with the same tables.

mod chip;
mod limits;
mod packing;
mod port_fields;
mod refusals;
mod server;
mod translation;

use std::sync::Arc;

use tonic::Status;
use twinpath_proto::v1::ForwardingPipelineConfig;
use twinpath_switch::Pipeline;

pub use self::{
    chip::Chip,
    limits::Limits,
    server::{Server, switch_around},
};
use self::{
    packing::{unpack_pi, unpack_stratum},
    port_fields::PortFields,
};

#[derive(Debug, Clone)]
pub struct StandIn {
    is_stratum: bool,
    program: Arc<str>,
    /// Stratum's chassis configuration: IDs and their device ports.
    port_ids: Vec<(u32, u16)>,
}

impl StandIn {
    /// The ID of the CPU port, where ports are translated.
    pub const CPU_PORT_ID: u32 = 0xFFFF_FFFD;

    /// `program` is the BMv2 JSON to forward by. `port_ids` has each ID with its device port, for
    /// a P4Info whose ports are translated. Without any, translation is switched off.
    pub fn stratum(program: Arc<str>, port_ids: Vec<(u32, u16)>) -> Self {
        Self { is_stratum: true, program, port_ids }
    }

    /// The older PI server, with its own packing, and with arbitration as on BMv2.
    pub fn pi(program: Arc<str>) -> Self {
        Self { is_stratum: false, program, port_ids: Vec::new() }
    }

    /// A pipeline that was pushed.
    pub fn load(&self, config: ForwardingPipelineConfig) -> Result<Pipeline, Status> {
        let packed = &config.p4_device_config[..];
        let (parts, packing) = match self.is_stratum {
            true => (unpack_stratum(packed), "Stratum's"),
            false => (unpack_pi(packed), "the PI server's"),
        };
        let is_json = |bytes| serde_json::from_slice::<serde::de::IgnoredAny>(bytes).is_ok();
        match parts {
            Some((binary, json))
                if binary.starts_with(b"\0\0\0H") && json.iter().all(|part| is_json(part)) =>
            {
                self.preload(config)
            }
            _ => Err(Status::invalid_argument(format!(
                "the device config is not in {packing} packing"
            ))),
        }
    }

    /// A pipeline that was loaded some other way, and needs no device config.
    pub fn preload(&self, config: ForwardingPipelineConfig) -> Result<Pipeline, Status> {
        let missing = || Status::invalid_argument("the P4Info is missing");
        let mut p4info = config.p4info.clone().ok_or_else(missing)?;
        PortFields::take_from(&mut p4info);
        Pipeline::running(self.program.as_bytes(), &p4info, config)
    }
}
