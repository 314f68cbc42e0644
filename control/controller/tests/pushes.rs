//! A push that a killed controller has left under way can land after its successor's set-up.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::{net::TcpListener, runtime::Runtime};
use twinpath_controller::daemon::Daemon;
use twinpath_core::CheckedConfig;
use twinpath_model::SwitchId;
use twinpath_pipeline::tables::{Lookup, identity};
use twinpath_switch::{Pipeline, Switch, serve};

#[test]
fn a_switch_that_a_late_push_has_emptied_gets_its_entries_and_digests_back() {
    let runtime = Runtime::new().unwrap();
    let mut network = twinpath_formats::load("triangle").unwrap();
    let mut switches = Vec::new();
    for described in &mut network.switches {
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        described.address = listener.local_addr().unwrap().to_string();
        let switch = Switch::new(described.device_id, Some(255), |_, _| {});
        runtime.spawn(serve(switch.clone(), switch.handler(), listener, None));
        switches.push(switch);
    }
    let config = CheckedConfig::new(network).unwrap();
    let codec = config.codec(SwitchId(0)).clone();
    runtime.spawn(Daemon::new(config, Default::default()).run());

    let read = |wanted: &[_]| switches[0].hold().device().read(wanted).unwrap_or_default();
    let await_programming = || {
        let started = Instant::now();
        while codec.decode_tables(&read(&codec.all_entries())).action(identity::ONLY).is_none() {
            assert!(started.elapsed() < Duration::from_secs(120));
            std::thread::sleep(Duration::from_millis(50));
        }
    };
    await_programming();
    let pipeline = Arc::new(Pipeline::new(codec.config().clone()).unwrap());
    switches[0].hold().device().install(pipeline);
    await_programming();
    assert_eq!(read(&[codec.digest_entry()]), [codec.digest_entry()]);
}
