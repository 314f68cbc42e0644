//! What kind of device each switch is. This is kept beside the [`Network`](crate::Network), and so are
//! the keys that a `Network` has no field for.

use std::{
    collections::{BTreeMap, HashMap},
    path::{Path, PathBuf},
    sync::LazyLock,
};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use strum::{EnumString, VariantNames};

use crate::{InputError, Port, Switch, spec::SwitchSpec, yaml::At};

const BMV2_CPU_PORT: u16 = 255;
/// The CPU port where ports are translated, and what stands for it among the file's ports.
const TRANSLATED_CPU_ID: u32 = 0xFFFF_FFFD;
const TRANSLATED_CPU_PORT: Port = Port(TRANSLATED_CPU_ID as u16);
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

crate::words::in_any_case!(TargetKind, Ageing);

/// Where something is written. That is no part of its meaning, so all places are equal.
#[derive(Debug, Clone, Default, Eq)]
struct Place {
    file: Option<String>,
    line: u64,
}

impl PartialEq for Place {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Place {
    fn of(&self, error: InputError) -> InputError {
        InputError { file: self.file.clone(), line: (self.line > 0).then_some(self.line), ..error }
    }
}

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
    place: Place,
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
    fn doubts(&self, cpu_port: Port, device_id: Option<u64>) -> impl Iterator<Item = String> {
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

    fn check(&self, name: &str, line: u64) -> Result<(), InputError> {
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
        Err(InputError::at(line, format!("target {name:?} {fault}")).help(help))
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Assignment {
    pub profile: Option<String>,
    pub port_ids: BTreeMap<Port, u32>,
    agent_port: Option<Port>,
    place: Place,
}

/// The default has every switch be BMv2 with the built-in pipeline.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Targets {
    pub(crate) profiles: IndexMap<String, Profile>,
    /// By the switch's name, which stays when other switches are taken away.
    pub(crate) switches: HashMap<String, Assignment>,
    pub(crate) ip: crate::ip::IpSettings,
    /// By the switch and the port of the link's first end.
    pub(crate) bandwidths: HashMap<(String, Port), crate::Bandwidth>,
    pub(crate) avoids_risks: bool,
}

/// One switch's target.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Target<'a> {
    /// `None` if the switch names no target.
    pub name: Option<&'a str>,
    pub profile: &'a Profile,
    assignment: &'a Assignment,
}

impl Target<'_> {
    /// The ports whose ID in P4Runtime is not their number in the file.
    pub fn renumbered(&self) -> impl Iterator<Item = (Port, u32)> {
        let cpu = (TRANSLATED_CPU_PORT, TRANSLATED_CPU_ID);
        let given = self.assignment.port_ids.iter().map(|(&port, &id)| (port, id));
        given.chain(self.profile.translates_ports().then_some(cpu))
    }

    /// What P4Runtime calls a port of the file.
    pub fn port_id(&self, port: Port) -> u32 {
        self.renumbered().find(|&(known, _)| known == port).map_or(port.0.into(), |(_, id)| id)
    }

    /// The port that the switch's agent is on, if it has one.
    pub fn agent_port(&self) -> Option<Port> {
        self.assignment.agent_port
    }

    /// Gives an error the file and the line of this switch.
    pub fn at_switch(&self, error: InputError) -> InputError {
        self.assignment.place.of(error)
    }

    /// Gives an error the file and the line of this switch's profile.
    pub fn at_profile(&self, error: InputError) -> InputError {
        self.profile.place.of(error)
    }
}

impl Targets {
    pub fn of(&self, switch: &Switch) -> Target<'_> {
        static DEFAULT: LazyLock<(Assignment, Profile)> = LazyLock::new(Default::default);
        let assignment = self.switches.get(&switch.name).unwrap_or(&DEFAULT.0);
        let name = assignment.profile.as_deref();
        let profile = name.map_or(&DEFAULT.1, |name| &self.profiles[name]);
        Target { name, profile, assignment }
    }

    /// Gives a switch an agent, on a port that it uses for nothing else.
    pub fn set_agent_port(&mut self, switch: &Switch, port: Port) {
        self.switches.entry(switch.name.clone()).or_default().agent_port = Some(port);
    }

    pub(crate) fn new(given: IndexMap<String, At<Profile>>) -> Result<Self, InputError> {
        given.iter().try_for_each(|(name, at)| at.value.check(name, at.line))?;
        let profiles = given.into_iter().map(|(name, At { value, line })| {
            (name, Profile { place: Place { file: None, line }, ..value })
        });
        Ok(Self { profiles: profiles.collect(), ..Self::default() })
    }

    /// Notes a switch's target, and gives its CPU port.
    pub(crate) fn assign(
        &mut self,
        switch: &str,
        spec: &SwitchSpec,
        line: u64,
    ) -> Result<Port, InputError> {
        let profile = spec.target.as_ref().map(|At { value, line }| {
            self.profiles.get(value).ok_or_else(|| match self.profiles.is_empty() {
                true => InputError::at(*line, format!("unknown target {value:?}"))
                    .help("describe it under `targets`"),
                false => {
                    let known = self.profiles.keys().map(String::as_str);
                    InputError::unknown(*line, "target", value, known)
                }
            })
        });
        let profile = profile.transpose()?;
        let translates = profile.is_some_and(Profile::translates_ports);
        let cpu_port = match (&spec.cpu_port, translates) {
            (None, false) => Port(BMV2_CPU_PORT),
            (None | Some(At { value: TRANSLATED_CPU_ID, .. }), true) => TRANSLATED_CPU_PORT,
            (Some(port), true) => {
                let message = format!("switch {switch:?} cannot have a CPU port {}", port.value);
                return Err(port
                    .error(message)
                    .help("where ports are translated it is 0xFFFFFFFD; leave `cpu_port` out"));
            }
            (Some(port @ At { value: TRANSLATED_CPU_ID, .. }), false) => {
                return Err(port
                    .error(format!("the ports of switch {switch:?} are not translated"))
                    .help("give its target `translate_ports: true`, or give the device port"));
            }
            (Some(port), false) => Port(port.within("cpu_port", 0..=u16::MAX.into())? as u16),
        };
        for doubt in profile.iter().flat_map(|profile| profile.doubts(cpu_port, spec.device_id)) {
            tracing::warn!("switch {switch:?} {doubt}");
        }
        let port_ids: BTreeMap<_, _> =
            spec.port_ids.iter().flatten().map(|(port, id)| (Port(port.0), id.value)).collect();
        if let Some((_, id)) = spec.port_ids.iter().flatten().find(|(port, _)| port.0 == cpu_port.0)
        {
            return Err(id.error(format!("port {cpu_port} of switch {switch:?} is its CPU port")));
        }
        let profile = spec.target.as_ref().map(|name| name.value.clone());
        if let Some(port) = spec.agent_port.as_ref().filter(|_| translates) {
            return Err(port.error(format!("switch {switch:?} cannot have an agent")).help(
                "an agent names device ports, which translation hides; leave `agent_port` out",
            ));
        }
        let agent_port = spec.agent_port.as_ref().map(|port| Port(port.value));
        let assignment =
            Assignment { profile, port_ids, agent_port, place: Place { file: None, line } };
        if assignment != Assignment::default() {
            self.switches.insert(switch.into(), assignment);
        }
        Ok(cpu_port)
    }

    /// Notes the file, and makes the paths independent of where it is and of the current folder.
    pub(crate) fn anchor(&mut self, file: &Path) {
        let places = self.profiles.values_mut().map(|profile| &mut profile.place);
        for place in places.chain(self.switches.values_mut().map(|given| &mut given.place)) {
            place.file = Some(file.display().to_string());
        }
        let folder = file.parent().unwrap_or(Path::new(""));
        let paths = self.profiles.values_mut().flat_map(|p| [&mut p.p4info, &mut p.pipeline]);
        for path in paths.flatten() {
            let joined = folder.join(&*path);
            // One that is not Unicode could not be written back.
            let absolute = std::path::absolute(&joined).ok().filter(|path| path.to_str().is_some());
            *path = absolute.unwrap_or(joined);
        }
    }
}
