//! The ports and the device IDs that a target can have.

use std::collections::BTreeMap;

use twinpath_model::{InputError, Port, Switch, Target, TargetKind};

/// v1model's ports have 9 bits, and the highest means "drop".
const MAX_BMV2_PORT: u32 = 510;
/// A Tofino's device port is its pipe in two bits, and its place in the pipe in seven.
const PIPES: u32 = 4;
const PIPE_STRIDE: u32 = 128;
/// The places of a pipe's front-panel ports come first, and then those of its CPU ports.
const FRONT_PORTS: u32 = 64;
const CPU_PORTS: u32 = 4;
/// Stratum keeps the IDs from here on, and 0, for itself.
const FIRST_RESERVED_ID: u32 = 0xFFFF_FF00;

/// `cabled` has the ports of the switch's links and hosts.
pub fn check(switch: &Switch, target: Target<'_>, cabled: &[Port]) -> Result<(), InputError> {
    let name = &switch.name;
    if target.profile.kind == TargetKind::Stratum && switch.device_id == 0 {
        return Err(InputError::new(format!("switch {name:?} cannot have the device ID 0"))
            .help("Stratum has none; give the ID of the node in its chassis configuration"));
    }
    let cpu = target.port_id(switch.cpu_port);
    let mut users = BTreeMap::new();
    let others = target.renumbered().map(|(port, _)| port).chain(switch.agent_port);
    for port in [switch.cpu_port].into_iter().chain(cabled.iter().copied()).chain(others) {
        let id = target.port_id(port);
        if let Some(other) = users.insert(id, port).filter(|&other| other != port) {
            let message = match other == switch.cpu_port {
                true => format!("port {port} of switch {name:?} has the ID of its CPU port, {id}"),
                false => {
                    format!("ports {other} and {port} of switch {name:?} both have the ID {id}")
                }
            };
            return Err(InputError::new(message).help("correct its `port_ids`"));
        }
        if let Some(help) = fault(target, id, cpu) {
            let what = match port {
                _ if port == switch.cpu_port && target.profile.is_tofino() => {
                    format!("CPU port {id}")
                }
                _ if id == u32::from(port.0) => format!("port {id}"),
                _ => format!("port {port} with the ID {id}"),
            };
            return Err(InputError::new(format!("switch {name:?} cannot have a {what}")).help(help));
        }
    }
    Ok(())
}

/// Why the target has no port with this ID.
fn fault(target: Target<'_>, id: u32, cpu: u32) -> Option<String> {
    if !target.profile.is_tofino() {
        return (id > MAX_BMV2_PORT)
            .then(|| format!("v1model's ports go from 0 to {MAX_BMV2_PORT}"));
    }
    if target.profile.translates_ports() {
        let is_reserved = id != cpu && (id == 0 || id >= FIRST_RESERVED_ID);
        return is_reserved
            .then(|| format!("Stratum reserves 0, and the IDs from {FIRST_RESERVED_ID:#X}"));
    }
    let (pipe, first) = (cpu / PIPE_STRIDE, cpu - cpu % PIPE_STRIDE);
    if id == cpu {
        let exists =
            pipe < PIPES && (FRONT_PORTS..FRONT_PORTS + CPU_PORTS).contains(&(cpu - first));
        return (!exists).then(|| {
            "a Tofino needs its `cpu_port`, 192 with two pipes and 320 with four, unless its target has `translate_ports: true`".into()
        });
    }
    let last = first + FRONT_PORTS - 1;
    (!(first..=last).contains(&id)).then(|| {
        format!(
            "pipes share no registers, so its ports must be those of its CPU port's pipe: {first} to {last}; \
             give such device ports in its `port_ids`, or in the links and hosts (a default host is on port 1)"
        )
    })
}
