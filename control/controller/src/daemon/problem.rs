//! What is wrong with a switch, said with its likely fix.

use twinpath_p4runtime::{Error, Refusal};
use twinpath_topology::{Switch, Target, TargetKind, Targets};

use crate::{Codec, Fault, tables::Update};

const TLS_HELP: &str = "if it is running, check that both sides use TLS or neither does, and that each trusts the other's certificate";

#[derive(Debug, Clone, thiserror::Error)]
pub enum Problem {
    #[error(transparent)]
    Request(#[from] Error),
    #[error("no packet comes back through its CPU port")]
    NoCpuPort,
    #[error("it has stopped answering")]
    Silent,
    #[error("it keeps refusing entries")]
    RefusesWrites,
    #[error("it does not run this version of twinpath's pipeline")]
    OtherPipeline,
}

impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::NoCpuPort => Self::NoCpuPort,
            Fault::Silent => Self::Silent,
            Fault::RefusesWrites => Self::RefusesWrites,
        }
    }
}

fn name(switch: &Switch) -> String {
    format!("switch {:?} ({})", switch.name, switch.address)
}

impl Problem {
    pub fn describe(&self, switch: &Switch) -> String {
        self.describe_for(switch, Targets::default().of(switch))
    }

    fn describe_for(&self, switch: &Switch, target: Target<'_>) -> String {
        let Switch { address, device_id, cpu_port, .. } = switch;
        let is_tofino = target.profile.is_tofino();
        let help = match self {
            Self::Request(Error::Broken(_)) => TLS_HELP.into(),
            Self::Request(Error::Unreachable(cause))
                if ["certificate", "alert", "corrupt", "handshake"]
                    .iter()
                    .any(|word| cause.contains(word)) =>
            {
                TLS_HELP.into()
            }
            Self::Request(Error::Unreachable(_)) if is_tofino => {
                "start its P4Runtime server, or correct its `address` in the network file".into()
            }
            Self::Request(Error::NoSuchDevice(_)) if is_tofino => {
                "correct its `device_id` in the network file".into()
            }
            Self::NoCpuPort if is_tofino => {
                "check its `cpu_port`, and that the server translates ports if its target says so".into()
            }
            Self::RefusesWrites if target.profile.translates_ports() => {
                "check its `port_ids` against Stratum's chassis configuration".into()
            }
            Self::Request(Error::Status { code: tonic::Code::InvalidArgument, .. }) => {
                "check its `target` in the network file, and that target's `kind`".into()
            }
            Self::Request(Error::NotPrimary) if target.profile.kind == TargetKind::Stratum => {
                "stop the other controller; if it has stopped, restart Stratum, which remembers the highest election ID".into()
            }
            Self::Request(Error::Unreachable(_)) => {
                format!(
                    "start it with `-- --grpc-server-addr {address}`, or correct its `address` in the network file"
                )
            }
            Self::Request(Error::NoSuchDevice(_)) => {
                format!(
                    "start it with `--device-id {device_id}`, or correct its `device_id` in the network file"
                )
            }
            Self::Request(Error::NotPrimary) => "stop the other controller".into(),
            Self::NoCpuPort => format!(
                "start it with `-- --cpu-port {cpu_port}`, or correct its `cpu_port` in the network file"
            ),
            Self::OtherPipeline => "program it with `twinpath run`".into(),
            _ => return format!("{}: {self}", name(switch)),
        };
        format!("{}: {self}\n help: {help}", name(switch))
    }
}

/// Why a switch is not being controlled.
#[derive(Debug)]
pub enum Obstacle {
    Problem(Problem),
    /// It has none, and the controller is not to push one.
    NoPipeline,
    /// All that differs between its P4Info and the one that the controller needs.
    Differences(Vec<String>),
}

impl<T: Into<Problem>> From<T> for Obstacle {
    fn from(problem: T) -> Self {
        Self::Problem(problem.into())
    }
}

impl Obstacle {
    pub fn describe(&self, switch: &Switch, target: Target<'_>) -> String {
        let fault = match self {
            Self::Problem(problem) => return problem.describe_for(switch, target),
            Self::NoPipeline => "it has no pipeline".into(),
            Self::Differences(differences) => {
                format!(
                    "its P4Info is not what the controller needs:\n  {}",
                    differences.join("\n  ")
                )
            }
        };
        format!(
            "{}: {fault}\n help: load this version of twinpath's pipeline and give its `p4info`, or let the controller push it; check `kind` and `translate_ports`",
            name(switch)
        )
    }
}

/// Names every entry that a switch has refused.
pub fn describe_refusals(
    switch: &Switch,
    codec: &Codec,
    batch: &[Update],
    refusals: &[Refusal],
) -> String {
    let mut text =
        format!("{} refused {} of {} entries", name(switch), refusals.len(), batch.len());
    for refusal in refusals {
        let Some(update) = batch.get(refusal.index) else { continue };
        let table = update.key().table;
        text += &match (update, refusal.code) {
            (Update::Insert(key, _), tonic::Code::Unknown | tonic::Code::ResourceExhausted) => {
                format!("\n  {key:?}: the table is full ({} at most)", codec.capacity(table))
            }
            _ => format!("\n  {:?}: {:?}: {}", update.key(), refusal.code, refusal.message),
        };
    }
    text
}
