//! What goes wrong on Stratum's stream is logged once, and counted.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::{net::TcpListener, runtime::Runtime};
use twinpath_controller::{api::Api, daemon::Daemon};
use twinpath_core::CheckedConfig;
use twinpath_formats::load_beside;
use twinpath_model::SwitchId;
use twinpath_stand_in::{Chip, Server, StandIn};
use twinpath_switch::{Switch, serve};

const NETWORK: &str = "targets: { chip: { kind: stratum, push: false } }
switches: { s1: { target: chip, cpu_port: 192, port_ids: { 1: 132, 2: 140 } }, s2: }
links: [{ a: s1, b: s2 }]
policies: [{ match: {}, use: both, paths: on-demand }]";

/// Waits until the metrics have a sample of this name that is at least `least`.
fn await_sample(web: SocketAddr, name: &str, least: u64) {
    let (started, mut page) = (Instant::now(), String::new());
    let value = |line: &str| line.strip_prefix(name)?.trim().parse::<u64>().ok();
    while page.lines().find_map(value).is_none_or(|value| value < least) {
        assert!(started.elapsed() < Duration::from_secs(120), "{name} in {page}");
        std::thread::sleep(Duration::from_millis(50));
        let mut stream = TcpStream::connect(web).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        page.clear();
        stream.read_to_string(&mut page).unwrap();
    }
}

#[test]
fn cut_punts_and_stream_errors_are_logged_once_and_counted() {
    let (folder, runtime) = (tempfile::tempdir().unwrap(), Runtime::new().unwrap());
    let log = std::fs::File::create(folder.path().join("log")).unwrap();
    tracing_subscriber::fmt().with_writer(log).init();
    std::fs::write(folder.path().join("net"), NETWORK).unwrap();
    let mut network = load_beside(folder.path(), "net", 0, &Default::default()).unwrap();
    let [s1, s2, web] =
        [(); 3].map(|()| runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap());
    for (switch, listener) in network.switches.iter_mut().zip([&s1, &s2]) {
        switch.address = listener.local_addr().unwrap().to_string();
    }
    let config = CheckedConfig::new(network).unwrap();

    let stratum = StandIn::stratum(twinpath_p4::BMV2_JSON.into(), Vec::new());
    let pipeline = stratum.preload(config.codec(SwitchId(0)).config().clone()).unwrap();
    let empty = || Chip::new(stratum.clone(), Some(192));
    let (chip, other) = (Server::new(1, empty(), |_, _| {}), Switch::new(2, Some(255), |_, _| {}));
    chip.switch.hold().device().install(Arc::new(pipeline));
    runtime.spawn(serve(chip.switch.clone(), chip.handler(), s1, None));
    runtime.spawn(serve(other.clone(), other.handler(), s2, None));
    let (daemon, address) = (Daemon::new(config, Default::default()), web.local_addr().unwrap());
    runtime.spawn(Api::new(daemon.clone(), Arc::new(|| unreachable!())).serve_metrics(web));
    runtime.spawn(daemon.run());
    await_sample(address, "twinpath_ready", 1);

    let mut jumbo = Vec::new();
    let headers = etherparse::PacketBuilder::ethernet2([2; 6], [2; 6]);
    let headers = headers.ipv4([10, 0, 1, 1], [10, 0, 2, 1], 64).udp(1, 1);
    headers.write(&mut jumbo, &[0; 4000]).unwrap();
    chip.switch.receive(132, &jumbo);
    await_sample(address, r#"twinpath_cut_punts_total{switch="s1"}"#, 1);
    await_sample(address, r#"twinpath_table_entries{switch="s1",table="edge.pinned"}"#, 1);

    // Without its pipeline it can send no probe.
    chip.with_chip(|chip, _| *chip = empty());
    await_sample(address, r#"twinpath_stream_errors_total{switch="s1"}"#, 3);
    let log = std::fs::read_to_string(folder.path().join("log")).unwrap();
    for line in ["cut a punted packet at 2041 bytes", "did not send a packet: FailedPrecondition"] {
        assert_eq!(log.matches(line).count(), 1, "{log}");
    }
}
