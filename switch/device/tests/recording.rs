//! Replays what BMv2 was asked, and expects what it answered. `bmv2-tests/run --record` records.
//! The same packets, damaged, test the native code against the interpreter.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use prost::Message;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Deserialize;
use twinpath_proto::v1::{self, stream_message_response::Update};
use twinpath_switch::{Device, Output, Pipeline, Target};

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
fn the_native_code_answers_as_bmv2_does_byte_for_byte() {
    let pipeline = Pipeline::new(config(twinpath_p4::BMV2_JSON)).unwrap();
    assert!(pipeline.is_native());
    replay(pipeline);
}

#[test]
fn the_interpreter_does_too() {
    let pipeline = Pipeline::new(config(&format!("{} ", twinpath_p4::BMV2_JSON))).unwrap();
    assert!(!pipeline.is_native());
    replay(pipeline);
}

fn replay(pipeline: Pipeline) {
    let recording: Recording = serde_json::from_str(include_str!("data/bmv2.json")).unwrap();
    let mut device = Device::new(Some(CPU_PORT));
    device.install(Arc::new(pipeline));
    device
        .write(&recording.updates.iter().map(decode).collect::<Vec<_>>(), Duration::ZERO)
        .unwrap();
    let mut outputs = Vec::new();
    for (port, data) in &recording.inputs {
        match *port {
            CPU_PORT => device.packet_out(&decode(data), Duration::ZERO, &mut outputs).unwrap(),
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

/// Changes a few bytes of the headers, or the length. Most get a right IPv4 checksum, or they would
/// go no further than that check.
fn damage(frame: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
    for _ in 0..rng.random_range(0..3) {
        let at = rng.random_range(0..frame.len().min(110));
        frame[at] = [frame[at] ^ 1 << rng.random_range(0..8), 0, 1, 255, rng.random()]
            [rng.random_range(0..5)];
    }
    let header = frame.get(14).map_or(0, |first| 14 + 4 * usize::from(first & 15));
    if (34..=frame.len()).contains(&header) && frame[12..14] == [8, 0] && rng.random_bool(0.9) {
        frame[24..26].fill(0);
        let words =
            frame[14..header].chunks(2).map(|pair| u32::from(pair[0]) << 8 | u32::from(pair[1]));
        let sum = (words.sum::<u32>() + 0xfffe) % 0xffff + 1;
        frame[24..26].copy_from_slice(&(!sum as u16).to_be_bytes());
    }
    frame.truncate(rng.random_range(0..10 * frame.len()));
}

#[test]
fn the_native_code_does_what_the_interpreter_does() {
    let recording: Recording = serde_json::from_str(include_str!("data/bmv2.json")).unwrap();
    let updates: Vec<v1::Update> = recording.updates.iter().map(decode).collect();
    let pipelines = ["", " "].map(|more| {
        Arc::new(Pipeline::new(config(&(twinpath_p4::BMV2_JSON.to_owned() + more))).unwrap())
    });
    assert_eq!(pipelines.each_ref().map(|pipeline| pipeline.is_native()), [true, false]);
    let mut sent = 0;
    for seed in 0..10 {
        let (mut rng, mut now) = (ChaCha8Rng::seed_from_u64(seed), Duration::ZERO);
        // Some entries are left out, so that every table also misses.
        let updates: Vec<_> =
            updates.iter().filter(|_| seed == 0 || rng.random_bool(0.9)).cloned().collect();
        let mut devices = pipelines.clone().map(|pipeline| {
            let mut device = Device::new(Some(CPU_PORT));
            device.install(pipeline);
            device.write(&updates, now).unwrap();
            device
        });
        for _ in 0..20_000 {
            now += Duration::from_micros(
                1 << rng.random_range(0..if seed % 2 == 0 { 12 } else { 30 }),
            );
            let (port, data) = &recording.inputs[rng.random_range(0..recording.inputs.len())];
            let mut packet = match *port {
                CPU_PORT => decode(data),
                _ => v1::PacketOut { payload: hex::decode(data).unwrap(), metadata: Vec::new() },
            };
            damage(&mut packet.payload, &mut rng);
            let [native, interpreted] = devices.each_mut().map(|device| {
                let mut outputs = Vec::new();
                match *port {
                    CPU_PORT => device.packet_out(&packet, now, &mut outputs).unwrap(),
                    port => device.receive(port, &packet.payload, now, &mut outputs),
                }
                outputs
            });
            assert_eq!(
                native,
                interpreted,
                "seed {seed}, port {port}: {}",
                hex::encode(packet.payload)
            );
            sent += native.len();
        }
        let entries =
            v1::TableEntry { counter_data: Some(Default::default()), ..Default::default() };
        let counted = [
            v1::entity::Entity::CounterEntry(Default::default()).into(),
            v1::entity::Entity::TableEntry(entries).into(),
        ];
        assert!(
            devices[0].read(&counted).unwrap() == devices[1].read(&counted).unwrap(),
            "seed {seed}"
        );
    }
    assert!(sent > 30_000, "{sent}");
}

#[test]
fn a_construct_that_it_lacks_is_refused_by_name() {
    for (known, unknown) in [
        ("\"mark_to_drop\"", "\"recirculate\""),
        ("\"crc32\"", "\"xor16\""),
        ("\"lpm\"", "\"optional\""),
    ] {
        let error =
            Pipeline::new(config(&twinpath_p4::BMV2_JSON.replace(known, unknown))).err().unwrap();
        assert!(error.message().contains(&unknown.replace('"', "`")), "{error}");
    }
}
