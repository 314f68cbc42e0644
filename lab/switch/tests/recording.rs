//! Replays what BMv2 was asked, and expects what it answered. `bmv2-tests/run --record` records.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use prost::Message;
use serde::Deserialize;
use twinpath_proto::v1::{self, stream_message_response::Update};
use twinpath_switch::{Device, Output, Pipeline};

const CPU_PORT: u16 = 64;

#[derive(Deserialize)]
struct Recording {
    updates: Vec<String>,
    inputs: Vec<(u16, String)>,
    frames: Vec<(u16, String)>,
    packet_ins: Vec<String>,
    digests: Vec<String>,
    drops: BTreeMap<String, i64>,
}

fn config(json: &str) -> v1::ForwardingPipelineConfig {
    let p4info = Some(twinpath_proto::parse_p4info(twinpath_p4::P4INFO).unwrap());
    v1::ForwardingPipelineConfig { p4info, p4_device_config: json.into(), cookie: None }
}

fn decode<T: Message + Default>(text: &String) -> T {
    T::decode(&hex::decode(text).unwrap()[..]).unwrap()
}

/// Zeroes a probe's or an exploration's timestamp, as the recording does.
fn without_clock(mut frame: Vec<u8>) -> Vec<u8> {
    if frame[12..14] == [0x88, 0xb5] {
        let at = if frame[14] < 16 { 28 } else { 22 };
        frame[at..at + 4].fill(0);
    }
    frame
}

#[test]
fn answers_are_bmv2s_byte_for_byte() {
    let recording: Recording = serde_json::from_str(include_str!("data/bmv2.json")).unwrap();
    let mut device = Device::new(Some(CPU_PORT));
    device.install(Arc::new(Pipeline::new(config(twinpath_p4::BMV2_JSON)).unwrap()));
    device
        .write(&recording.updates.iter().map(decode).collect::<Vec<_>>(), Duration::ZERO)
        .unwrap();
    let mut outputs = Vec::new();
    for (port, data) in &recording.inputs {
        match *port {
            CPU_PORT => device.packet_out(&decode(data), Duration::ZERO, &mut outputs),
            port => device.receive(port, &hex::decode(data).unwrap(), Duration::ZERO, &mut outputs),
        }
    }

    let (mut frames, mut packet_ins, mut digests) = (Vec::new(), Vec::new(), Vec::new());
    for output in outputs {
        match output {
            Output::Frame { port, frame } => frames.push((port, hex::encode(without_clock(frame)))),
            Output::Stream(Update::Packet(packet)) => {
                packet_ins.push(v1::PacketIn { payload: without_clock(packet.payload), ..packet })
            }
            Output::Stream(Update::Digest(list)) => digests.extend(list.data),
            other => panic!("{other:?}"),
        }
    }
    frames.sort_by_key(|&(port, _)| port);
    assert_eq!(frames, recording.frames);
    assert_eq!(packet_ins, recording.packet_ins.iter().map(decode).collect::<Vec<_>>());
    assert_eq!(digests, recording.digests.iter().map(decode).collect::<Vec<_>>());

    let counters = device.config().unwrap().p4info.iter().flat_map(|p4info| &p4info.counters);
    let counter_id = counters
        .flat_map(|counter| &counter.preamble)
        .find(|named| named.name == "drops")
        .unwrap()
        .id;
    let cells = device
        .read(&[v1::entity::Entity::CounterEntry(v1::CounterEntry {
            counter_id,
            ..Default::default()
        })
        .into()])
        .unwrap();
    for (reason, cell) in twinpath_p4::DROP_REASONS.iter().zip(cells) {
        let Some(v1::entity::Entity::CounterEntry(cell)) = cell.entity else { panic!() };
        assert_eq!(
            cell.data.unwrap().packet_count,
            recording.drops.get(*reason).copied().unwrap_or(0),
            "{reason}"
        );
    }
}

#[test]
fn a_construct_that_it_lacks_is_refused_by_name() {
    for (known, unknown) in [
        ("\"mark_to_drop\"", "\"recirculate\""),
        ("\"crc32\"", "\"xor16\""),
        ("\"lpm\"", "\"range\""),
    ] {
        let error =
            Pipeline::new(config(&twinpath_p4::BMV2_JSON.replace(known, unknown))).err().unwrap();
        assert!(error.message().contains(&unknown.replace('"', "`")), "{error}");
    }
}
