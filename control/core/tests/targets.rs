//! A target's files and ports, with the real output of the Tofino compiler.

use std::{fs, process::Command};

use prost::Message;
use twinpath_core::CheckedConfig;
use twinpath_model::SwitchId;
use twinpath_p4::{P4INFO, TOFINO_P4INFO, TOFINO_TRANSLATED_P4INFO};
use twinpath_proto::{
    info::{P4Info, match_field},
    parse_p4info,
    stratum::BfPipelineConfig,
};

const ON_PIPE_1: &str = "cpu_port: 192, port_ids: { 1: 132, 2: 188 }";

struct Folder(tempfile::TempDir);

impl Folder {
    /// With the folder `tofino`.
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let archive = concat!(env!("CARGO_MANIFEST_DIR"), "/../../p4/compiled/tofino.tar.gz");
        let mut tar = Command::new("tar");
        assert!(tar.args(["-xzf", archive]).current_dir(&folder).status().unwrap().success());
        Self(folder)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    fn load(&self, target: &str, switch: &str) -> Result<CheckedConfig, String> {
        let switches = format!("switches: {{ s1: {{ target: t, {switch} }}, s2: }}");
        self.write(
            "net",
            format!("targets: {{ t: {{ {target} }} }}\n{switches}\nlinks: [{{ a: s1, b: s2 }}]"),
        );
        let name = self.0.path().join("net");
        let loaded = twinpath_formats::load(name.to_str().unwrap());
        let checked = loaded.and_then(CheckedConfig::new);
        checked.map_err(|error| error.to_string())
    }

    fn device_config(&self, target: &str) -> Vec<u8> {
        self.load(target, ON_PIPE_1).unwrap().codec(SwitchId(0)).config().p4_device_config.clone()
    }

    #[track_caller]
    fn refuses(&self, target: &str, switch: &str, causes: &[&str]) {
        let error = self.load(target, switch).unwrap_err();
        assert!(causes.iter().all(|cause| error.contains(cause)), "{error}");
    }
}

#[test]
fn each_server_gets_its_own_packing() {
    let folder = Folder::new();
    let [binary, context] =
        ["tofino/pipe/tofino.bin", "tofino/pipe/context.json"].map(|name| folder.read(name));

    let packed = folder.device_config("kind: stratum, pipeline: tofino");
    assert!(packed.starts_with(b"\x0a\x08twinpath\x12"));
    let config = BfPipelineConfig::decode(&packed[..]).unwrap();
    let [profile] = &config.profiles[..] else { panic!() };
    assert!(config.bfruntime_info == folder.read("tofino/bfrt.json"));
    assert!(profile.binary == binary && profile.context == context);
    assert_eq!((&profile.profile_name[..], &profile.pipe_scope[..]), ("pipe", &[0, 1, 2, 3][..]));

    let translated = folder.load("kind: stratum, pipeline: tofino, translate_ports: true", "");
    assert!(translated.unwrap().codec(SwitchId(0)).config().p4_device_config == packed);

    let length = |part: &[u8]| (part.len() as u32).to_le_bytes();
    let expected = [
        &b"\x08\0\0\0twinpath"[..],
        &length(&binary),
        &binary,
        &length(&context),
        &context,
        &[0; 4],
    ];
    assert!(folder.device_config("kind: tofino-pi, pipeline: tofino") == expected.concat());
}

#[test]
fn a_p4info_is_told_by_its_content_and_pushed_the_same() {
    let (folder, p4info) = (Folder::new(), parse_p4info(TOFINO_P4INFO).unwrap());
    let config = |p4info: &str| {
        let config = folder.load(&format!("kind: stratum, pipeline: tofino, {p4info}"), ON_PIPE_1);
        config.unwrap().codec(SwitchId(0)).config().clone()
    };
    folder.write("binary", p4info.encode_to_vec());
    folder.write("windows", format!("\u{feff}{}", TOFINO_P4INFO.replace('\n', "\r\n")));
    for name in ["tofino/p4info.txtpb", "tofino/p4info.bin", "binary", "windows"] {
        assert!(config(&format!("p4info: {name}")) == config(""), "{name}");
    }
    let mut without_details = P4Info { type_info: None, ..p4info };
    without_details.externs[0].instances[0].info = None;
    assert!(config("p4info: tofino/p4info.json").p4info == Some(without_details));
}

#[test]
fn a_missing_damaged_or_foreign_artefact_is_named() {
    let (folder, stratum) = (Folder::new(), "kind: stratum, pipeline: tofino");
    folder.refuses("kind: stratum", ON_PIPE_1, &["net:1", "has no pipeline to push"]);
    folder.refuses(
        "kind: stratum, pipeline: nowhere",
        ON_PIPE_1,
        &["nowhere/pipe/context.json: cannot read"],
    );
    folder.refuses("kind: bmv2, pipeline: tofino/bfrt.json", "", &["is not p4c's JSON for BMv2"]);
    folder.refuses("kind: bmv2, pipeline: tofino", "", &["it is a folder", "`kind`"]);
    folder.refuses("kind: bmv2, p4info: tofino/bfrt.json", "", &["bfrt.json: it is no P4Info"]);
    let replace = |name: &str, from: &str, to: &str| {
        String::from_utf8(folder.read(name)).unwrap().replace(from, to).into_bytes()
    };
    let [binary, context, schema] =
        ["tofino/pipe/tofino.bin", "tofino/pipe/context.json", "tofino/bfrt.json"];
    for (name, content, cause) in [
        (binary, Vec::new(), "tofino.bin: it is empty"),
        (binary, folder.read(binary)[..100_001].to_vec(), "tofino.bin: it is cut short"),
        (context, replace(context, "\"run_id\": \"", "\"run_id\": \"x"), "of another compilation"),
        (
            context,
            replace(context, "\"bit_width\": 64", "\"bit_width\": 32"),
            "`route.next_hop` has another key",
        ),
        (context, folder.read(context)[..5000].to_vec(), "is not p4c's context.json"),
        (
            context,
            replace(context, "route.rule", "route.x"),
            "context.json has no table `route.rule`",
        ),
        (context, replace(context, "punt_budget", "x"), "has no action `port.identify`"),
        (schema, b"{}".to_vec(), "is not p4c's bfrt.json"),
        (schema, replace(schema, "\"dead_ports\"", "\"x\""), "`route.next_hop` has another key"),
    ] {
        let whole = folder.read(name);
        folder.write(name, content);
        folder.refuses(stratum, ON_PIPE_1, &["net:1: target \"t\"", cause]);
        folder.write(name, whole);
    }
    folder.write("other", P4INFO.replace("size: 4096", "size: 4000"));
    folder.refuses("kind: bmv2, p4info: other", "", &["`classify.policy` holds 4096, not 4000"]);
}

#[test]
fn a_binary_whose_parser_tests_no_packet_bits_is_refused() {
    let (folder, name) = (Folder::new(), "tofino/pipe/tofino.bin");
    let sound = folder.read(name);
    // Each parser has two records of 256 rows. Where both have a 1, a row matches any bit.
    for parser in [0x21c_8000_0000u64, 0x21c_8004_0000] {
        let mut blind = sound.clone();
        for address in [parser, parser + 256] {
            let start = [&b"\0\0\0D"[..], &address.to_le_bytes()].concat();
            let rows = 20 + sound.windows(12).position(|record| record == start).unwrap();
            blind[rows..].chunks_mut(16).take(256).for_each(|row| row[..4].fill(0xff));
        }
        folder.write(name, blind);
        let causes = ["tofino.bin: its parser tests no bit", "recompile with p4c 1.2.5.10"];
        folder.refuses("kind: tofino-pi, pipeline: tofino", ON_PIPE_1, &causes);
    }
    folder.write(name, sound);
    folder.load("kind: tofino-pi, pipeline: tofino", ON_PIPE_1).unwrap();
}

#[test]
fn every_difference_of_a_p4info_is_named_at_once() {
    let (folder, mut p4info) = (Folder::new(), parse_p4info(TOFINO_P4INFO).unwrap());
    fn table<'a>(p4info: &'a mut P4Info, name: &str) -> &'a mut twinpath_proto::info::Table {
        p4info
            .tables
            .iter_mut()
            .find(|table| table.preamble.as_ref().unwrap().name == name)
            .unwrap()
    }
    table(&mut p4info, "exit.window").preamble.as_mut().unwrap().name = "other".into();
    table(&mut p4info, "edge.tagged").match_fields[1].name = "era".into();
    table(&mut p4info, "route.rule").match_fields[0].bitwidth = 12;
    table(&mut p4info, "route.rule").match_fields[2].r#match =
        Some(match_field::Match::MatchType(match_field::MatchType::Lpm.into()));
    table(&mut p4info, "route.next_hop").action_refs.remove(1);
    p4info.actions.retain(|action| action.preamble.as_ref().unwrap().name != "pinned.swap");
    p4info.direct_counters.clear();
    p4info.digests.clear();
    folder.write("changed", p4info.encode_to_vec());
    let differences = [
        "there is no table `exit.window`",
        "table `edge.tagged` has no field `epoch`",
        "table `edge.tagged` has an extra field `era`",
        "table `route.rule` has 12 bits in `destination`, not 16",
        "table `route.rule` matches `tag` as LPM, not TERNARY",
        "table `route.next_hop` does not allow action `route.repair`",
        "there is no action `pinned.swap`",
        "table `edge.pinned` has no direct counter",
        "there is no digest `route_digest_t`",
    ];
    folder.refuses("kind: stratum, push: false, p4info: changed", ON_PIPE_1, &differences);

    for (p4info, bits) in [(P4INFO, 16), (TOFINO_TRANSLATED_P4INFO, 32)] {
        folder.write("other", p4info);
        let cause = format!("table `port.side` has {bits} bits in `port`, not 9");
        folder.refuses("kind: stratum, push: false, p4info: other", ON_PIPE_1, &[&cause]);
    }
}

#[test]
fn a_port_or_a_device_that_the_target_cannot_have_is_named() {
    let (folder, stratum) = (Folder::new(), "kind: stratum, push: false");
    let translated = "kind: stratum, push: false, translate_ports: true";
    for (target, switch, cause) in [
        ("kind: bmv2", "port_ids: { 2: 511 }", "port 2 with the ID 511"),
        ("kind: bmv2", "port_ids: { 2: 1 }", "both have the ID 1"),
        ("kind: bmv2", "port_ids: { 2: 255 }", "has the ID of its CPU port, 255"),
        ("kind: bmv2, translate_ports: true", "", "cannot translate ports"),
        (stratum, "", "cannot have a CPU port 255"),
        (stratum, "cpu_port: 576", "cannot have a CPU port 576"),
        (stratum, "cpu_port: 0xFFFFFFFD", "are not translated"),
        (stratum, "cpu_port: 192", "128 to 191"),
        (stratum, "cpu_port: 192, port_ids: { 1: 132, 2: 196 }", "port 2 with the ID 196"),
        (stratum, "cpu_port: 192, port_ids: { 1: 132, 2: 512 }", "port 2 with the ID 512"),
        (stratum, &format!("{ON_PIPE_1}, device_id: 0"), "cannot have the device ID 0"),
        ("kind: stratum, push: false, ageing: timeouts", ON_PIPE_1, "has no idle timeouts"),
        (translated, "cpu_port: 192", "cannot have a CPU port 192"),
        (translated, "port_ids: { 1: 0 }", "Stratum reserves 0"),
        (translated, "port_ids: { 1: 0xFFFFFF00 }", "Stratum reserves"),
    ] {
        let is_of_target = ["cannot translate ports", "has no idle timeouts"].contains(&cause);
        folder.refuses(target, switch, &[if is_of_target { "net:1: " } else { "net:2: " }, cause]);
    }
    folder.load("kind: tofino-pi, push: false", &format!("{ON_PIPE_1}, device_id: 0")).unwrap();
    folder.load(translated, "port_ids: { 1: 0xFFFFFEFF }").unwrap();
}

#[test]
fn a_pipeline_of_an_older_release_is_refused_with_the_advice_to_recompile() {
    // The first release knew no agents.
    let folder = Folder::new();
    folder.write("old.txtpb", P4INFO.replace("agent_port", "spare"));
    folder.write("old.json", twinpath_p4::BMV2_JSON.replace("agent_port", "spare"));
    for files in ["p4info: old.txtpb, pipeline: old.json", "pipeline: old.json"] {
        folder.refuses(&format!("kind: bmv2, {files}"), "", &["port.identify", "recompile"]);
    }
}
