//! The embedded switch that takes the place of each switch's target, and how it is cabled.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
};

use twinpath_core::CheckedConfig;
use twinpath_model::{End, InputError, Port, SwitchId, Target, TargetKind};
use twinpath_pipeline::Codec;
use twinpath_serve::Handler;
use twinpath_stand_in::{Chip, StandIn, switch_around};
use twinpath_switch::{Device, Pipeline, Switch};

/// Where ports are translated, the lab picks the device ports: this one, and those after it.
const TRANSLATED_CPU_PORT: u16 = 0;

pub struct Devices(Vec<Model>);

struct Model {
    cpu_port: u16,
    stand_in: Option<StandIn>,
    /// What the controller pushes, or what the switch starts with if it pushes nothing.
    pipeline: Arc<Pipeline>,
    is_preloaded: bool,
    /// The file's ports that are another on the device.
    device_ports: Vec<(Port, u16)>,
}

impl Model {
    fn preload(&self, device: &mut dyn twinpath_switch::Target) {
        if self.is_preloaded {
            device.install(self.pipeline.clone());
        }
    }
}

impl Devices {
    pub fn new(config: &CheckedConfig) -> Result<Self, InputError> {
        let (network, program) = (config.network(), Arc::<str>::from(twinpath_p4::BMV2_JSON));
        let (mut pipelines, cabled) = (HashMap::new(), network.cabled_ports());
        let models = network.switch_ids().zip(&network.switches).map(|(id, switch)| {
            let target = config.network().target_of(switch);
            let device_ports: Vec<_> = if target.profile.translates_ports() {
                let cabled = cabled[id.index()].iter().copied();
                [switch.cpu_port].into_iter().chain(cabled).zip(TRANSLATED_CPU_PORT..).collect()
            } else {
                target.renumbered().map(|(port, id)| (port, id as u16)).collect()
            };
            let translated = device_ports.iter().filter(|_| target.profile.translates_ports());
            let chassis = translated.map(|&(port, on)| (target.port_id(port), on));
            let stand_in = match target.profile.kind {
                TargetKind::Stratum => Some(StandIn::stratum(program.clone(), chassis.collect())),
                TargetKind::TofinoPi => Some(StandIn::pi(program.clone())),
                _ => None,
            };
            let pipeline = match pipelines.entry(target.name) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(slot) => {
                    slot.insert(Arc::new(load(target, config.codec(id), stand_in.as_ref())?))
                }
            };
            Ok(Model {
                cpu_port: device_port(&device_ports, switch.cpu_port),
                stand_in,
                pipeline: pipeline.clone(),
                is_preloaded: !target.profile.pushes(),
                device_ports,
            })
        });
        models.collect::<Result<_, _>>().map(Self)
    }

    /// A switch that has just been switched on.
    pub fn start(&self, switch: SwitchId) -> Box<dyn twinpath_switch::Target> {
        let model = &self.0[switch.index()];
        let mut device: Box<dyn twinpath_switch::Target> = match model.stand_in.clone() {
            Some(stand_in) => Box::new(Chip::new(stand_in, Some(model.cpu_port))),
            None => Box::new(Device::new(Some(model.cpu_port))),
        };
        model.preload(&mut *device);
        device
    }

    /// The same on the real clock, with what answers its requests.
    pub fn start_serving(
        &self,
        id: SwitchId,
        device_id: u64,
        transmit: impl Fn(u16, Vec<u8>) + Send + Sync + 'static,
    ) -> (Switch, Handler) {
        let model = &self.0[id.index()];
        let cpu_port = Some(model.cpu_port);
        let chip = model.stand_in.clone().map(|stand_in| Chip::new(stand_in, cpu_port));
        let (handler, switch) = switch_around(chip, device_id, cpu_port, transmit);
        model.preload(switch.hold().device());
        (switch, handler)
    }

    pub fn pipeline(&self, switch: SwitchId) -> Arc<Pipeline> {
        self.0[switch.index()].pipeline.clone()
    }

    pub fn device_port(&self, end: End) -> u16 {
        device_port(&self.0[end.switch.index()].device_ports, end.port)
    }

    /// Where a frame that leaves by a device port is, in the file's terms.
    pub fn end(&self, switch: SwitchId, device_port: u16) -> End {
        let found = self.0[switch.index()].device_ports.iter().find(|(_, on)| *on == device_port);
        End { switch, port: found.map_or(Port(device_port), |&(port, _)| port) }
    }

    #[cfg(test)]
    pub fn running(mut self, pipeline: Pipeline) -> Self {
        let pipeline = Arc::new(pipeline);
        self.0.iter_mut().for_each(|model| model.pipeline = pipeline.clone());
        self
    }
}

fn device_port(device_ports: &[(Port, u16)], port: Port) -> u16 {
    device_ports.iter().find(|(known, _)| *known == port).map_or(port.0, |&(_, on)| on)
}

fn load(
    target: Target<'_>,
    codec: &Codec,
    stand_in: Option<&StandIn>,
) -> Result<Pipeline, InputError> {
    let mut config = codec.config().clone();
    let loaded = match (stand_in, target.profile.pushes()) {
        (Some(stand_in), true) => stand_in.load(config),
        (Some(stand_in), false) => stand_in.preload(config),
        (None, true) => Pipeline::new(config),
        (None, false) => {
            config.p4_device_config = twinpath_p4::BMV2_JSON.into();
            Pipeline::new(config)
        }
    };
    loaded.map_err(|status| {
        let name = target.name.unwrap_or_default();
        InputError::new(format!("the lab cannot run target {name:?}: {}", status.message()))
    })
}
