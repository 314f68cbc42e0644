//! What kind of device a switch is.

use std::{path::PathBuf, sync::LazyLock};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use strum::{EnumString, VariantNames};

use crate::{InputError, Place, Port, Switch, words::in_any_case};

/// A Tofino's CPU port on PCIe, with two pipes and with four.
const PCIE_PORTS: [u16; 2] = [192, 320];

/// A device, and the P4Runtime server that it runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, EnumString, VariantNames)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
#[non_exhaustive]
pub enum TargetKind {
    #[default]
    Bmv2,
    /// Tofino under Stratum.
    Stratum,
    /// Tofino under the older PI server.
    TofinoPi,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, EnumString, VariantNames)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
enum Ageing {
    Timeouts,
    Counters,
}

in_any_case!(TargetKind, Ageing);

/// An entry of the file's `targets`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    pub kind: TargetKind,
    /// `None` for the one that is built in.
    pub p4info: Option<PathBuf>,
    /// The compiler's output: a file for BMv2, a folder for Tofino.
    pub pipeline: Option<PathBuf>,
    push: Option<bool>,
    translate_ports: Option<bool>,
    ageing: Option<Ageing>,
    scrape_counters: Option<bool>,
    #[serde(skip)]
    pub place: Place,
}

impl Profile {
    pub fn is_tofino(&self) -> bool {
        self.kind != TargetKind::Bmv2
    }

    /// Whether the controller may replace the pipeline that a switch runs.
    pub fn pushes(&self) -> bool {
        self.push.unwrap_or(true)
    }

    pub fn translates_ports(&self) -> bool {
        self.translate_ports.unwrap_or(false)
    }

    pub fn ages_by_counters(&self) -> bool {
        self.ageing.map_or(self.is_tofino(), |ageing| ageing == Ageing::Counters)
    }

    /// Whether a scrape of the metrics reads the switch's counters. While Stratum fetches them from
    /// the chip, its writes wait, and the probes wait behind those.
    pub fn scrapes_counters(&self) -> bool {
        self.scrape_counters.unwrap_or(self.kind != TargetKind::Stratum)
    }

    /// What a file may say of a switch, and a real Tofino would not bear out.
    pub fn doubts(&self, cpu_port: Port, device_id: Option<u64>) -> impl Iterator<Item = String> {
        let is_cpu_port = self.is_tofino() && (64..68).contains(&(cpu_port.0 % 128));
        let port = (is_cpu_port && !PCIE_PORTS.contains(&cpu_port.0)).then(|| {
            format!(
                "cannot work with the CPU port {cpu_port}: Tofino's servers carry packets over PCIe only, \
                 never over an Ethernet CPU port; give `cpu_port` 192 with two pipes, or 320 with four"
            )
        });
        let device = (self.kind == TargetKind::TofinoPi && device_id != Some(0)).then(|| {
            "needs `device_id: 0` unless it has several chips: the PI server takes the ID for the chip's index".into()
        });
        port.into_iter().chain(device)
    }

    /// Refuses settings that its kind cannot have.
    pub fn check(&self, name: &str) -> Result<(), InputError> {
        let (fault, help) = if self.is_tofino() && self.pushes() && self.pipeline.is_none() {
            (
                "has no pipeline to push",
                "give the compiler's output folder as `pipeline`, or `push: false` if the switch is loaded some other way",
            )
        } else if self.translates_ports() && self.kind != TargetKind::Stratum {
            ("cannot translate ports", "only Stratum does")
        } else if self.is_tofino() && !self.ages_by_counters() {
            ("has no idle timeouts", "leave `ageing` out")
        } else {
            return Ok(());
        };
        Err(self.place.of(InputError::new(format!("target {name:?} {fault}")).help(help)))
    }
}

/// One switch's target.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Target<'a> {
    /// `None` if the switch names no target.
    pub name: Option<&'a str>,
    pub profile: &'a Profile,
    switch: &'a Switch,
}

impl<'a> Target<'a> {
    /// The CPU port where ports are translated, and what stands for it among the file's ports.
    pub const TRANSLATED_CPU_ID: u32 = 0xFFFF_FFFD;
    pub const TRANSLATED_CPU_PORT: Port = Port(Self::TRANSLATED_CPU_ID as u16);

    /// The switch's `target`, if it has one, must be among `profiles`.
    pub fn new(switch: &'a Switch, profiles: &'a IndexMap<String, Profile>) -> Self {
        static BMV2: LazyLock<Profile> = LazyLock::new(Profile::default);
        let name = switch.target.as_deref();
        Self { name, profile: name.map_or(&BMV2, |name| &profiles[name]), switch }
    }

    /// The ports whose ID in P4Runtime is not their number in the file.
    pub fn renumbered(&self) -> impl Iterator<Item = (Port, u32)> {
        let cpu = (Self::TRANSLATED_CPU_PORT, Self::TRANSLATED_CPU_ID);
        let given = self.switch.port_ids.iter().map(|(&port, &id)| (port, id));
        given.chain(self.profile.translates_ports().then_some(cpu))
    }

    /// What P4Runtime calls a port of the file.
    pub fn port_id(&self, port: Port) -> u32 {
        self.renumbered().find(|&(known, _)| known == port).map_or(port.0.into(), |(_, id)| id)
    }

    /// The port of the file that P4Runtime calls so.
    pub fn port_of(&self, id: u16) -> Port {
        let found = self.renumbered().find(|&(_, known)| known == u32::from(id));
        found.map_or(Port(id), |(port, _)| port)
    }

    /// The port for an agent that the file gives none: 254, or the nearest below it that is free.
    pub fn free_agent_port(&self, cabled: &[Port]) -> Option<Port> {
        let Switch { cpu_port, interfaces, .. } = self.switch;
        (0..=254).rev().map(Port).find(|port| {
            let is_renumbered =
                self.renumbered().any(|(from, id)| from == *port || id == u32::from(port.0));
            port != cpu_port
                && !cabled.contains(port)
                && !interfaces.contains_key(port)
                && !is_renumbered
        })
    }

    /// Gives an error the file and the line of this switch.
    pub fn at_switch(&self, error: InputError) -> InputError {
        self.switch.place.of(error)
    }

    /// Gives an error the file and the line of this switch's profile.
    pub fn at_profile(&self, error: InputError) -> InputError {
        self.profile.place.of(error)
    }
}
