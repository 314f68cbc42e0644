//! Makes the calls of a session's set-up straight on a device.

use std::{sync::Arc, time::Duration};

use twinpath_controller::session::session_error;
use twinpath_core::session::{Access, Call, Reply, SessionError, Setup, Step};
use twinpath_pipeline::{Codec, tables::Tables};
use twinpath_switch::{Pipeline, Target};

/// `pipeline` is the codec's, already loaded, since loading it for each push would be slow.
pub fn run(
    device: &mut dyn Target,
    codec: &Codec,
    pipeline: Arc<Pipeline>,
    now: Duration,
) -> Result<Tables, SessionError> {
    let (mut setup, mut call) = Setup::start(codec, Access::Primary);
    loop {
        let result = match call {
            Call::GetPipeline => Ok(Reply::Pipeline(device.config().ok().cloned().map(Box::new))),
            Call::PushPipeline => {
                device.install(pipeline.clone());
                Ok(Reply::Done)
            }
            Call::Read(wanted) => device.read(&wanted).map(Reply::Entities),
            Call::Write(updates) => device.write(&updates, now).map(|()| Reply::Done),
        };
        match setup.advance(result.map_err(|status| session_error(status.into())))? {
            Step::Call(next) => call = next,
            Step::Done(installed) => return Ok(installed),
        }
    }
}
