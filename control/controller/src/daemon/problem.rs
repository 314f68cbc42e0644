//! What is wrong with a switch, said with its likely fix.

use twinpath_p4runtime::{Error, Refusal};
use twinpath_topology::Switch;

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
        let Switch { address, device_id, cpu_port, .. } = switch;
        let help = match self {
            Self::Request(Error::Broken(_)) => TLS_HELP.into(),
            Self::Request(Error::Unreachable(cause))
                if ["certificate", "alert", "corrupt", "handshake"]
                    .iter()
                    .any(|word| cause.contains(word)) =>
            {
                TLS_HELP.into()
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

/// Names every entry that a switch has refused.
pub fn describe_refusals(switch: &Switch, batch: &[Update], refusals: &[Refusal]) -> String {
    let mut text =
        format!("{} refused {} of {} entries", name(switch), refusals.len(), batch.len());
    for refusal in refusals {
        let Some(update) = batch.get(refusal.index) else { continue };
        let table = update.key().table;
        text += &match (update, refusal.code) {
            (Update::Insert(key, _), tonic::Code::Unknown | tonic::Code::ResourceExhausted) => {
                format!(
                    "\n  {key:?}: the table is full ({} at most)",
                    Codec::bundled().capacity(table)
                )
            }
            _ => format!("\n  {:?}: {:?}: {}", update.key(), refusal.code, refusal.message),
        };
    }
    text
}
