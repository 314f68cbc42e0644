//! Why a request failed.

use prost::Message;
use tonic::{Code, Status};
use twinpath_proto::{rpc, v1};

#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error("cannot connect: {0}")]
    Unreachable(String),
    #[error("the connection broke: {0}")]
    Broken(String),
    #[error("it has no device {0}")]
    NoSuchDevice(u64),
    #[error("another controller is its primary")]
    NotPrimary,
    #[error("it did not answer in time")]
    Timeout,
    #[error("it closed the stream")]
    Closed,
    /// The other updates of the batch were applied.
    #[error("it refused {} updates", .0.len())]
    Refused(Vec<Refusal>),
    #[error("{code:?}: {message}")]
    Status { code: Code, message: String },
}

/// One failed update of a batch.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Refusal {
    pub index: usize,
    pub code: Code,
    pub message: String,
}

impl From<Status> for Error {
    fn from(status: Status) -> Self {
        let details = rpc::Status::decode(status.details()).unwrap_or_default().details;
        let refusal = |(index, detail): (usize, &_)| {
            let prost_types::Any { value, .. } = detail;
            let error =
                v1::Error::decode(&value[..]).ok().filter(|error| error.canonical_code != 0)?;
            Some(Refusal { index, code: error.canonical_code.into(), message: error.message })
        };
        let refusals: Vec<_> = details.iter().enumerate().filter_map(refusal).collect();
        match status.code() {
            Code::Unknown if !refusals.is_empty() => Self::Refused(refusals),
            Code::PermissionDenied => Self::NotPrimary,
            _ if std::error::Error::source(&status).is_some() => Self::Broken(root_cause(&status)),
            code => Self::Status { code, message: status.message().into() },
        }
    }
}

impl From<tonic::transport::Error> for Error {
    fn from(error: tonic::transport::Error) -> Self {
        Self::Unreachable(root_cause(&error))
    }
}

/// The layers above it say only "transport error".
pub fn root_cause(error: &dyn std::error::Error) -> String {
    let innermost = std::iter::successors(error.source(), |error| error.source()).last();
    innermost.map_or_else(|| error.to_string(), ToString::to_string)
}
