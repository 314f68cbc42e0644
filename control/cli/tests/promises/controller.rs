//! What a running controller answers, over gRPC and to Prometheus.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    path::Path,
    process::{Child, Stdio},
    time::Duration,
};

use twinpath_p4runtime::{Client, Error};
use twinpath_proto::v1::{CounterData, CounterEntry, Entity, Update, entity, update};

use crate::{
    binary::{command, entries},
    json::assert_fields,
};

/// This limit only keeps a broken product from hanging the test.
const PATIENCE: Duration = Duration::from_secs(300);

/// A process that ends with the test.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn free_addresses<const N: usize>() -> [SocketAddr; N] {
    let listeners = [(); N].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    listeners.map(|listener| listener.local_addr().unwrap())
}

fn start_switch(device_id: u64, address: SocketAddr) -> Process {
    let target = format!("--grpc-server-addr {address} --cpu-port 255");
    Process(command(&format!("switch --device-id {device_id} -- {target}")).spawn().unwrap())
}

/// Starts a controller, and waits for its line `ready`.
fn start_controller(network: &Path, flags: &str) -> Process {
    let mut command = command(&format!("run {flags}"));
    let mut process = Process(command.arg(network).stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(process.0.stdout.take().unwrap()).lines();
    let (sender, first_line) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(lines.next()));
    let line = first_line.recv_timeout(PATIENCE).unwrap();
    assert_eq!(line.unwrap().unwrap(), "ready");
    process
}

/// Sets every counter of a switch to 1, since a reason without packets has no sample.
#[tokio::main(flavor = "current_thread")]
async fn fill_counters(device_id: u64, address: SocketAddr) {
    let client = Client::connect(&address.to_string(), device_id, None).await.unwrap();
    let arbitration = async {
        loop {
            match client.arbitrate(1).await {
                // The switch has not noticed yet that its controller is gone.
                Err(Error::NotPrimary) => tokio::time::sleep(Duration::from_millis(10)).await,
                result => break result.unwrap(),
            }
        }
    };
    let (primary, _updates) = tokio::time::timeout(PATIENCE, arbitration).await.unwrap();
    let counters = client.pipeline().await.unwrap().unwrap().p4info.unwrap().counters;
    let fill = |counter_id| {
        let data = Some(CounterData { packet_count: 1, byte_count: 1 });
        let entry = CounterEntry { counter_id, index: None, data };
        let entity = Some(Entity { entity: Some(entity::Entity::CounterEntry(entry)) });
        Update { r#type: update::Type::Modify.into(), entity }
    };
    let updates = counters.into_iter().map(|counter| fill(counter.preamble.unwrap().id));
    primary.write(updates.collect()).await.unwrap();
}

fn scrape(address: SocketAddr) -> String {
    let (mut stream, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut response).unwrap();
    response
}

/// Splits a sample into its name and its labels.
fn name_and_labels(sample: &str) -> (&str, Vec<&str>) {
    let series = sample.split(' ').next().unwrap();
    let mut parts = series.split(['{', ',', '}']).filter(|part| !part.is_empty());
    (parts.next().unwrap_or_default(), parts.collect())
}

#[test]
fn a_running_controller_keeps_its_fields_and_metrics() {
    let [s1, s2, api, metrics] = free_addresses();
    let folder = tempfile::tempdir().unwrap();
    let network = folder.path().join("network.yaml");
    let text = format!(
        "switches: {{ s1: {{ address: '{s1}', agent_port: 254 }}, s2: {{ address: '{s2}' }} }}\n\
         links: [{{ a: s1, b: s2, delay: 1ms, risks: [duct] }}]\n\
         policies: [{{ match: {{}}, use: both }}]\n"
    );
    std::fs::write(&network, &text).unwrap();
    let _switches = [start_switch(1, s1), start_switch(2, s2)];
    let flags = format!("--api {api} --metrics {metrics}");
    // The first controller only pushes the pipeline, which has the counters.
    drop(start_controller(&network, &flags));
    fill_counters(1, s1);
    let _controller = start_controller(&network, &flags);

    let page = scrape(metrics);
    let samples: Vec<_> = page.lines().map(name_and_labels).collect();
    for promised in entries(include_str!("data/metrics.txt")) {
        let (name, labels) = name_and_labels(promised);
        let is_served = samples
            .iter()
            .any(|(served, has)| *served == name && labels.iter().all(|label| has.contains(label)));
        assert!(is_served, "{promised} is gone from\n{page}");
    }

    std::fs::write(&network, text + "routing: { probe_misses: 4 }\n").unwrap();
    assert_fields(include_str!("data/controller-fields.txt"), &format!("--api {api}"));
}
