//! The stand-in refuses what Stratum lacks. Otherwise a controller's tests on it would say nothing.

use std::{sync::Arc, time::Duration};

use prost::Message;
use tonic::{Code, Request};
use twinpath_proto::{
    Named, parse_p4info, rpc, to_bytes,
    v1::{self, entity::Entity, field_match::FieldMatchType, p4_runtime_server::P4Runtime},
};
use twinpath_stand_in::{Chip, Limits, Server, StandIn};
use twinpath_switch::Target;

const CPU_PORT: u16 = 320;

fn config(p4info: &str, p4_device_config: &[u8]) -> v1::ForwardingPipelineConfig {
    let (p4info, p4_device_config) = (parse_p4info(p4info).ok(), p4_device_config.into());
    v1::ForwardingPipelineConfig { p4info, p4_device_config, cookie: None }
}

fn stratum() -> StandIn {
    let chassis = vec![(70_000, 260), (StandIn::CPU_PORT_ID, CPU_PORT)];
    StandIn::stratum(twinpath_p4::BMV2_JSON.into(), chassis)
}

fn device(p4info: &str) -> Chip {
    device_of(stratum(), p4info)
}

fn device_of(stand_in: StandIn, p4info: &str) -> Chip {
    let mut device = Chip::new(stand_in, Some(CPU_PORT));
    device.install(Arc::new(stratum().preload(config(p4info, &[])).unwrap()));
    device
}

/// With the table's first action, zeros for its parameters, and `key` in each exact field.
fn entry(device: &Chip, table: &str, key: u64) -> v1::TableEntry {
    let p4info = device.config().unwrap().p4info.as_ref().unwrap();
    let table = p4info.tables.iter().find(|t| t.preamble.as_ref().unwrap().name == table).unwrap();
    let action_id = table.action_refs[0].id;
    let action = p4info.actions.iter().find(|a| a.preamble.as_ref().unwrap().id == action_id);
    let params = action.unwrap().params.iter();
    let params = params.map(|param| v1::action::Param { param_id: param.id, value: vec![0] });
    let exact = twinpath_proto::info::match_field::Match::MatchType(2);
    let fields = table.match_fields.iter().filter(|field| field.r#match.as_ref() == Some(&exact));
    let value = FieldMatchType::Exact(v1::field_match::Exact { value: to_bytes(key) });
    let action = v1::table_action::Type::Action(v1::Action { action_id, params: params.collect() });
    v1::TableEntry {
        table_id: table.preamble.as_ref().unwrap().id,
        r#match: fields
            .map(|f| v1::FieldMatch { field_id: f.id, field_match_type: Some(value.clone()) })
            .collect(),
        action: Some(v1::TableAction { r#type: Some(action) }),
        ..Default::default()
    }
}

fn insert(device: &mut Chip, entry: v1::TableEntry) -> Code {
    let entity = Some(Entity::TableEntry(entry).into());
    let update = v1::Update { r#type: v1::update::Type::Insert.into(), entity };
    let Err(status) = device.write(&[update], Duration::ZERO) else { return Code::Ok };
    first_code(&status)
}

fn first_code(status: &tonic::Status) -> Code {
    let details = rpc::Status::decode(status.details()).unwrap().details;
    v1::Error::decode(&details[0].value[..]).unwrap().canonical_code.into()
}

#[test]
fn it_has_tofinos_widths_and_sizes_and_none_of_bmv2s_extras() {
    let mut device = device(twinpath_p4::TOFINO_P4INFO);
    let (pinned, rule) = (entry(&device, "edge.pinned", 1), entry(&device, "route.rule", 1));
    for (entry, code) in [
        (entry(&device, "port.side", 511), Code::Ok),
        (entry(&device, "port.side", 512), Code::InvalidArgument),
        (v1::TableEntry { idle_timeout_ns: 1, ..pinned.clone() }, Code::InvalidArgument),
        (v1::TableEntry { metadata: vec![1], ..pinned.clone() }, Code::InvalidArgument),
        (pinned, Code::Ok),
        (v1::TableEntry { priority: 1 << 24, ..rule.clone() }, Code::InvalidArgument),
    ] {
        assert_eq!(insert(&mut device, entry.clone()), code, "{entry:?}");
    }
    let tables = &device.config().unwrap().p4info.as_ref().unwrap().tables;
    let size =
        tables.iter().find(|t| t.preamble.as_ref().unwrap().id == rule.table_id).unwrap().size;
    for priority in 1..=size as i32 + 1 {
        let entry = v1::TableEntry { priority, ..rule.clone() };
        let code = if i64::from(priority) <= size { Code::Ok } else { Code::ResourceExhausted };
        assert_eq!(insert(&mut device, entry), code);
    }
    assert!(device.read(&[Entity::CounterEntry(Default::default()).into()]).is_err());
}

#[test]
fn it_translates_only_the_ports_of_its_chassis() {
    let mut device = device(twinpath_p4::TOFINO_TRANSLATED_P4INFO);
    let [known, unknown] = [70_000, 260].map(|port| entry(&device, "port.side", port));
    assert_eq!(insert(&mut device, known.clone()), Code::Ok);
    assert_eq!(insert(&mut device, unknown), Code::InvalidArgument);
    let held = device.read(&[Entity::TableEntry(Default::default()).into()]).unwrap();
    assert_eq!(held, [Entity::TableEntry(known).into()]);
}

#[test]
fn a_stratum_that_may_translate_does_so_in_the_groups_of_any_p4info_with_types() {
    let port_kind = Some(v1::replica::PortKind::EgressPort(260));
    let replicas = vec![v1::Replica { port_kind, instance: 1 }];
    let entity = Some(v1::MulticastGroupEntry { multicast_group_id: 1, replicas }.into());
    let insert = [v1::Update { r#type: v1::update::Type::Insert.into(), entity }];
    let mut device = device(twinpath_p4::TOFINO_P4INFO);
    assert!(device.write(&insert, Duration::ZERO).is_err());

    let mut without_types = config(twinpath_p4::TOFINO_P4INFO, &[]);
    without_types.p4info.as_mut().unwrap().type_info = None;
    device.install(Arc::new(stratum().preload(without_types).unwrap()));
    device.write(&insert, Duration::ZERO).unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_write_waits_while_stratum_fetches_counters() {
    let mut device = device(twinpath_p4::TOFINO_P4INFO);
    let counter_sync = Duration::from_millis(900);
    device.limits = Limits { counter_sync, ..Limits::default() };
    let counter_id = device.config().unwrap().p4info.as_ref().unwrap().counters[0].id();
    let wanted = Entity::CounterEntry(v1::CounterEntry { counter_id, ..Default::default() });
    let (switch, started) = (Server::new(1, device, |_, _| {}), tokio::time::Instant::now());
    let read =
        switch.read(Request::new(v1::ReadRequest { device_id: 1, entities: vec![wanted.into()] }));
    let write = async {
        let _ = switch.write(Request::new(v1::WriteRequest::default())).await;
        started.elapsed()
    };
    let (read, waited) = tokio::join!(biased; read, write);
    assert!(read.is_ok());
    assert_eq!(waited, counter_sync);
}

#[test]
fn it_takes_only_its_own_packing() {
    let for_pi = b"\x01\0\0\0t\x04\0\0\0\0\0\0H\x02\0\0\0{}\0\0\0\0";
    let for_stratum = b"\x0a\x01t\x12\x02{}\x1a\x10\x0a\x01p\x12\x02{}\x1a\x04\0\0\0H\x22\x01\0";
    let packings =
        [&for_pi[..], for_stratum, twinpath_p4::BMV2_JSON.as_bytes(), &for_pi[..for_pi.len() - 4]];
    let takes = |stand_in: StandIn| {
        packings.map(|packed| stand_in.load(config(twinpath_p4::TOFINO_P4INFO, packed)).is_ok())
    };
    assert_eq!(takes(StandIn::pi(twinpath_p4::BMV2_JSON.into())), [true, false, false, false]);
    assert_eq!(takes(stratum()), [false, true, false, false]);
}

#[test]
fn a_hash_table_refuses_some_keys_before_its_size() {
    let mut device = device(twinpath_p4::TOFINO_P4INFO);
    let entries: Vec<_> = (0..16_384).map(|key| entry(&device, "pinned.path_id", key)).collect();
    let codes: Vec<_> = entries.into_iter().map(|entry| insert(&mut device, entry)).collect();
    let first = codes.iter().position(|&code| code == Code::ResourceExhausted).unwrap();
    assert!(first > 14_000 && codes[first..].contains(&Code::Ok), "{first}");
}

#[test]
fn each_server_gives_direct_counters_its_own_way() {
    let pi = StandIn::pi(twinpath_p4::BMV2_JSON.into());
    for (stand_in, is_stratum) in [(stratum(), true), (pi, false)] {
        let mut device = device_of(stand_in, twinpath_p4::TOFINO_P4INFO);
        let pinned = entry(&device, "edge.pinned", 1);
        insert(&mut device, pinned.clone());
        let counter_data = Some(Default::default());
        let table =
            v1::TableEntry { table_id: pinned.table_id, counter_data, ..Default::default() };
        let table = [Entity::TableEntry(table).into()];
        let with_count =
            v1::TableEntry { counter_data: counter_data.filter(|_| is_stratum), ..pinned.clone() };
        assert_eq!(device.read(&table).unwrap(), [Entity::TableEntry(with_count).into()]);
        let single = |data| {
            [Entity::DirectCounterEntry(v1::DirectCounterEntry {
                table_entry: Some(v1::TableEntry { action: None, ..pinned.clone() }),
                data,
            })
            .into()]
        };
        assert_eq!(device.read(&single(None)).unwrap(), single(counter_data));

        device.limits = Limits { counter_sync: Duration::from_secs(2), ..Limits::default() };
        let failure = device.read(&table).err().map(|status| (status.code(), first_code(&status)));
        assert_eq!(failure, is_stratum.then_some((Code::Unknown, Code::DeadlineExceeded)));
    }
}

#[test]
fn without_translation_a_translated_pipeline_fails_and_takes_the_old_one_with_it() {
    let plain = StandIn::stratum(twinpath_p4::BMV2_JSON.into(), Vec::new());
    let translated = plain.preload(config(twinpath_p4::TOFINO_TRANSLATED_P4INFO, &[])).unwrap();
    let mut device = device_of(plain, twinpath_p4::TOFINO_P4INFO);
    assert_eq!(
        device.commit(Arc::new(translated), Duration::ZERO).unwrap_err().code(),
        Code::InvalidArgument
    );
    assert!(device.config().is_err());
}

#[test]
fn a_packet_out_needs_every_field() {
    let mut device = device(twinpath_p4::TOFINO_P4INFO);
    let sent = device.packet_out(&v1::PacketOut::default(), Duration::ZERO, &mut Vec::new());
    assert_eq!(sent.unwrap_err().code(), Code::InvalidArgument);
}
