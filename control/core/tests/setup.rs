//! The set-up of a switch whose tables cannot be read.

use twinpath_core::{
    CheckedConfig,
    session::{Access, Call, Code, Reply, SessionError, Setup, Step},
};
use twinpath_model::SwitchId;

/// As BMv2 1.15.5 words it.
const OUT_OF_SYNC: &str = "Table state out-of-sync with target";

/// Sets up a switch that runs the right pipeline, and fails each read of its entries until it has
/// had `cure` pushes. Gives the pushes, and whether the set-up succeeded.
fn set_up(access: Access, message: &str, cure: usize) -> (usize, bool) {
    let network = twinpath_formats::load("triangle").unwrap();
    let config = CheckedConfig::new(network).unwrap();
    let codec = config.codec(SwitchId(0));
    let ((mut setup, mut call), mut pushes) = (Setup::start(codec, access), 0);
    loop {
        let result = match call {
            Call::GetPipeline => Ok(Reply::Pipeline(Some(Box::new(codec.config().clone())))),
            Call::Read(wanted) if wanted == codec.all_entries() && pushes < cure => {
                Err(SessionError::Status { code: Code::Internal, message: message.into() })
            }
            Call::Read(_) => Ok(Reply::Entities(Vec::new())),
            Call::Write(_) => Ok(Reply::Done),
            Call::PushPipeline => {
                pushes += 1;
                Ok(Reply::Done)
            }
        };
        match setup.advance(result) {
            Ok(Step::Call(next)) => call = next,
            ended => return (pushes, ended.is_ok()),
        }
    }
}

#[test]
fn a_switch_that_is_out_of_sync_gets_one_push() {
    assert_eq!(set_up(Access::Primary, OUT_OF_SYNC, 1), (1, true));
    assert_eq!(set_up(Access::Primary, OUT_OF_SYNC, 2), (1, false));
}

#[test]
fn no_other_failed_read_empties_a_switch() {
    assert_eq!(set_up(Access::Primary, "h2 protocol error", 1), (0, false));
    assert_eq!(set_up(Access::ReadOnly, OUT_OF_SYNC, 1), (0, false));
}
