//! What is wrong with a switch, said with its likely fix.

use twinpath_model::{Switch, Target, TargetKind};
use twinpath_pipeline::{Codec, tables::Update};

const TLS_HELP: &str = "if it is running, check that both sides use TLS or neither does, and that each trusts the other's certificate";

const TARGET_HELP: &str = "check its `target` in the network file, and that target's `kind`";
const PI_DEVICE_HELP: &str =
    "give it `device_id: 0`, which under the PI server is the index of its chip";
/// Stratum cannot be asked whether it was started with this.
pub const TRANSLATION_FLAG: &str = "--experimental_enable_p4runtime_translation";

/// gRPC's status codes, in the order of their numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::FromRepr)]
pub enum Code {
    Ok,
    Cancelled,
    Unknown,
    InvalidArgument,
    DeadlineExceeded,
    NotFound,
    AlreadyExists,
    PermissionDenied,
    ResourceExhausted,
    FailedPrecondition,
    Aborted,
    OutOfRange,
    Unimplemented,
    Internal,
    Unavailable,
    DataLoss,
    Unauthenticated,
}

impl Code {
    /// Whether an insert was refused for lack of room. BMv2 says no more than "unknown".
    pub fn means_full(self) -> bool {
        matches!(self, Self::Unknown | Self::ResourceExhausted)
    }
}

/// One failed update of a batch.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub index: usize,
    pub code: Code,
    pub message: String,
}

/// Why a switch is not being controlled.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error, strum::IntoStaticStr)]
pub enum SessionError {
    #[error("cannot connect: {0}")]
    Unreachable(String),
    #[error("the connection broke: {0}")]
    Broken(String),
    /// This says which of the controller's certificates has expired, and when.
    #[error("{0}")]
    Expired(String),
    #[error("it has no device {0}")]
    NoSuchDevice(u64),
    #[error("another controller is its primary")]
    NotPrimary,
    /// No controller with that ID is connected.
    #[error("it remembers a higher election ID than this controller's")]
    LowElectionId,
    #[error("it refused the pipeline: {message}")]
    PushRefused { code: Code, message: String },
    #[error("it did not answer in time")]
    Timeout,
    #[error("it closed the stream")]
    Closed,
    /// The other updates of the batch were applied.
    #[error("it refused {} updates", .0.len())]
    Refused(Vec<Refusal>),
    #[error("{code:?}: {message}")]
    Status { code: Code, message: String },
    #[error("no packet comes back through its CPU port")]
    NoCpuPort,
    #[error("it has stopped answering")]
    Silent,
    #[error("it keeps refusing entries")]
    RefusesWrites,
    #[error("it does not run this version of twinpath's pipeline")]
    OtherPipeline,
    /// The controller is not to push one.
    #[error("it has no pipeline")]
    NoPipeline,
    #[error("its P4Info is not what the controller needs:\n  {}", .0.join("\n  "))]
    OtherP4Info(Vec<String>),
    #[error("its session panicked, and starts again: {0}")]
    Panicked(String),
}

/// Whether the cause of a failed connection is in TLS.
pub fn is_about_tls(cause: &str) -> bool {
    ["certificate", "alert", "corrupt", "handshake"].iter().any(|word| cause.contains(word))
}

fn has_expired(cause: &str) -> bool {
    cause.contains("certificate expired")
}

fn name(switch: &Switch) -> String {
    format!("switch {:?} ({})", switch.name, switch.address)
}

impl SessionError {
    /// Whether a push has failed that would only fail again. Each attempt resets a chip.
    pub fn is_failed_push(&self) -> bool {
        matches!(self, Self::PushRefused { .. } | Self::NoSuchDevice(_))
    }

    /// Errors of one cause differ only in their wording.
    pub fn cause(&self) -> &'static str {
        match self {
            Self::Unreachable(cause) | Self::Broken(cause) if has_expired(cause) => {
                "its certificate"
            }
            Self::Unreachable(cause) | Self::Broken(cause) if is_about_tls(cause) => "TLS",
            other => other.into(),
        }
    }

    pub fn describe(&self, switch: &Switch, target: Target<'_>) -> String {
        let Switch { address, device_id, cpu_port, .. } = switch;
        let is_tofino = target.profile.is_tofino();
        let help = match self {
            Self::Expired(_) => "renew it; the file is read again before each attempt".into(),
            Self::Unreachable(cause) | Self::Broken(cause) if has_expired(cause) => {
                "renew the switch's certificate, and restart a switch that reads it only once".into()
            }
            Self::Broken(_) => TLS_HELP.into(),
            Self::Unreachable(cause) if is_about_tls(cause) => TLS_HELP.into(),
            Self::Unreachable(_) if is_tofino => {
                "start its P4Runtime server, or correct its `address` in the network file".into()
            }
            Self::PushRefused { code, .. } => {
                let fix = match (target.profile.kind, code) {
                    (_, Code::InvalidArgument) if target.profile.translates_ports() => {
                        format!("start Stratum with `{TRANSLATION_FLAG}`, which translated ports need")
                    }
                    (TargetKind::TofinoPi, Code::Unknown) if *device_id != 0 => PI_DEVICE_HELP.into(),
                    _ => TARGET_HELP.into(),
                };
                format!("{fix}; it is not pushed again until its server or this controller restarts")
            }
            Self::NoPipeline if target.profile.kind == TargetKind::TofinoPi && *device_id != 0 => {
                format!("{PI_DEVICE_HELP}; or load twinpath's pipeline")
            }
            Self::NoSuchDevice(_) if is_tofino => {
                "correct its `device_id` in the network file".into()
            }
            Self::NoCpuPort if is_tofino => {
                "check that its `cpu_port` is the one on PCIe, 192 or 320, and that the server translates ports if its target says so".into()
            }
            Self::RefusesWrites if target.profile.translates_ports() => {
                "check its `port_ids` against Stratum's chassis configuration".into()
            }
            Self::RefusesWrites
                if target.profile.kind == TargetKind::Stratum && !target.profile.pushes() =>
            {
                format!(
                    "with `{TRANSLATION_FLAG}`, Stratum refuses device ports in multicast groups; start it without, or let the controller push"
                )
            }
            Self::Status { code: Code::InvalidArgument, .. } => TARGET_HELP.into(),
            Self::LowElectionId => {
                "another controller has taken over from this one; if that has stopped for good, restart this one".into()
            }
            Self::Unreachable(_) => {
                format!(
                    "start it with `-- --grpc-server-addr {address}`, or correct its `address` in the network file"
                )
            }
            Self::NoSuchDevice(_) => {
                format!(
                    "start it with `--device-id {device_id}`, or correct its `device_id` in the network file"
                )
            }
            Self::NotPrimary => "stop the other controller".into(),
            Self::NoCpuPort => format!(
                "start it with `-- --cpu-port {cpu_port}`, or correct its `cpu_port` in the network file"
            ),
            Self::OtherPipeline => "program it with `twinpath run`".into(),
            Self::NoPipeline | Self::OtherP4Info(_) => {
                "recompile and load this version of twinpath's pipeline and give its `p4info`, or let the controller push it; check `kind` and `translate_ports`".into()
            }
            _ => return format!("{}: {self}", name(switch)),
        };
        format!("{}: {self}\n help: {help}", name(switch))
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
            (Update::Insert(key, _), code) if code.means_full() => {
                let size = codec.capacity(table);
                format!(
                    "\n  {key:?}: the table is full ({size} at most, and fewer if it is hashed)"
                )
            }
            _ => format!("\n  {:?}: {:?}: {}", update.key(), refusal.code, refusal.message),
        };
    }
    text
}
