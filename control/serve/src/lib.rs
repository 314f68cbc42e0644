//! The one way in which twinpath serves HTTP and gRPC, and the certificates of both ends.
//!
//! | Module | Job |
//! | --- | --- |
//! | `certificates` | Reads and checks the PEM files of one channel |
//! | `credentials` | Reads them again, and keeps the last that were good |
//! | `connection` | Accepts a connection, and speaks TLS and HTTP on it |
//! | `grpc` | Puts reflection and health checks beside a gRPC service |
//! | `limits` | Keeps a server's clients from taking all descriptors, memory or threads |

mod certificates;
mod connection;
mod credentials;
mod grpc;
mod limits;

pub use certificates::{Files, Unusable};
pub use connection::{Handler, accept, converse};
pub use credentials::Credentials;
pub use grpc::Subject;
pub use limits::{MAX_CONNECTIONS, Server};

/// The content type of a page of metrics.
pub const OPENMETRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
