//! What a session with one switch does apart from I/O, in real and in virtual time alike.

mod ageing;
mod error;
mod punts;
mod setup;

use std::time::Duration;

pub use self::{
    ageing::Ageing,
    error::{Code, Refusal, SessionError, TRANSLATION_FLAG, describe_refusals, is_about_tls},
    punts::is_cut_short,
    setup::{Access, Call, Reply, Setup, Step},
};

/// A switch that takes longer over a write holds a change up no further: it is planned around.
pub const WRITE_TIMEOUT: Duration = Duration::from_secs(3);
/// The wait before a switch is tried again. The daemon doubles it while the switch keeps failing.
pub const FIRST_RETRY: Duration = Duration::from_millis(100);
