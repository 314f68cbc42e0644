"""Target profiles on real switches, beside stand-ins for Tofino."""

import json
import re
import tarfile
import time

import finsy
import grpc
import pytest
from conftest import DETECTION, KIND, assert_lossless, client_of, flow, network, policy
from finsy.proto import p4i, p4r
from google.protobuf import json_format, text_format
from test_etcd import get
from twinpath_lab.fabric import running
from twinpath_lab.programs import Process, is_listening, twinpath, twinpath_json, wait_for
from twinpath_lab.traffic import flowing

from lab import ROOT
from lab.runtime import BMV2_JSON, P4INFO

COMPILED = ROOT / "p4/compiled"
TRANSLATED_CPU_PORT = 0xFFFFFFFD
STRATUM = {"kind": "stratum", "push": False}
WEB = "127.0.0.1:9100"


def read_p4info(path):
    return text_format.Parse(path.read_text(), p4i.P4Info())


def assign(loaded, name, target, cpu_port, ids):
    port_ids = {str(port): port_id for port, port_id in enumerate(ids, 1)}
    loaded["switches"][name] |= {"target": target, "cpu_port": cpu_port, "port_ids": port_ids}


@pytest.fixture
def mixed(tmp_path):
    """The trap, with BMv2 at s and t. Each P4Info is written by Google's protobuf."""
    binary, as_json = tmp_path / "p4info.bin", tmp_path / "p4info.json"
    binary.write_bytes(read_p4info(COMPILED / "tofino-translated.p4info.txtpb").SerializeToString())
    as_json.write_text(json_format.MessageToJson(read_p4info(P4INFO)))
    policies = [
        policy("both", dst_port=7000),
        policy("both", "on-demand", dst_port=7001),
        policy("both", "discovered", dst_port=7002),
    ]
    loaded = network("trap", policies, path_lifetime="2s")
    with tarfile.open(COMPILED / "tofino.tar.gz") as archive:
        archive.extractall(tmp_path)
    tofino = str(tmp_path / "tofino")
    loaded["targets"] = {
        "soft": {"kind": "bmv2", "p4info": str(as_json), "pipeline": str(BMV2_JSON)},
        "stratum": {"kind": "stratum", "pipeline": tofino},
        "translated": {
            "kind": "stratum",
            "pipeline": tofino,
            "p4info": str(binary),
            "translate_ports": True,
        },
        "pi": {"kind": "tofino-pi", "pipeline": tofino},
        "loaded": {"kind": "stratum", "push": False},
    }
    assign(loaded, "s", "soft", 510, [300, 3, 2])
    assign(loaded, "a", "stratum", 320, [260, 316, 268, 256])
    assign(loaded, "b", "translated", TRANSLATED_CPU_PORT, [70_000, 1, 2**31, 2])
    assign(loaded, "c", "pi", 192, [132, 188, 140, 128])
    loaded["switches"]["c"]["device_id"] = 0
    assign(loaded, "d", "loaded", 192, [191, 129, 130, 131])
    return loaded


def test_a_mixed_network_loses_nothing_with_each_link_cut(mixed):
    with running(mixed, KIND) as fabric:
        assert fabric.net.pingAll(timeout="2") == 0
        pairs = [("s", "t"), ("b", "d"), ("c", "a")]
        flows = [
            flow(fabric, *pair, port, rate=50) for pair in pairs for port in (7000, 7001, 7002)
        ]
        with flowing(fabric, flows) as traffic:
            time.sleep(DETECTION)
            for link, wire in zip(fabric.network["links"], fabric.wires, strict=True):
                wire.cut()
                fabric.controller.wait_for_log(f"{link['a']} - {link['b']} is down")
                time.sleep(DETECTION)
                wire.restore()
                fabric.controller.wait_for_log(f"{link['a']} - {link['b']} is back")
                time.sleep(2 * DETECTION)
        assert_lossless(traffic)
        assert twinpath("verify", fabric.file, "--live").returncode == 0
        status = twinpath_json("status", "--format", "json")
        assert all(
            switch["drops"]["duplicate"] for switch in status["switches"] if switch["name"] in "tda"
        )
        assert "entries_refused" not in fabric.controller.log()

        # finsy reads what the controller wrote by Tofino's P4Info, and writes the same.
        for name, file in [("a", "tofino"), ("b", "tofino-translated")]:
            schema = finsy.P4Schema(COMPILED / f"{file}.p4info.txtpb")
            entries = [p4r.Entity(table_entry=e) for e in client_of(fabric, name).entries()]
            assert len({entry.table_entry.table_id for entry in entries}) >= 12
            for entry in entries:
                assert finsy.P4TableEntry.decode(entry, schema).encode(schema) == entry


def test_a_restarted_controller_pushes_nothing_and_a_restarted_tofino_is_filled(mixed):
    with running(mixed | {"policies": []}, KIND) as fabric:
        fabric.kill_controller()
        assert "after 0 updates" in fabric.start_controller().log()
        for name in "abcd":
            fabric.switches[name].stop()
            fabric.switches[name].start()
        wait_for(lambda: twinpath("verify", fabric.file, "--live").returncode == 0, "the tables")


def test_paths_age_by_direct_counters():
    loaded = network("triangle", [policy("both", "on-demand")], path_lifetime="2s")
    loaded["targets"] = {"counted": {"kind": "bmv2", "ageing": "counters"}}
    loaded["switches"]["s1"]["target"] = "counted"
    with running(loaded, KIND) as fabric:
        client, wanted = client_of(fabric, "s1"), finsy.P4TableEntry("edge.pinned")
        wanted.counter_data = finsy.P4CounterData()
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000, rate=10)]) as traffic:
            time.sleep(5)
        assert_lossless(traffic)
        (entry,) = (entity.table_entry for entity in client.read(wanted))
        # One entry has counted every packet, so it never expired.
        assert entry.counter_data.packet_count == traffic.reports[0]["sent"]
        assert entry.idle_timeout_ns == 0
        wait_for(lambda: not client.entries("edge.pinned"), "the entry to expire", 6)


def test_every_difference_of_a_running_pipeline_is_named_and_nothing_is_written():
    loaded = network("triangle") | {"targets": {"own": {"kind": "bmv2", "push": False}}}
    loaded["switches"]["s1"]["target"] = "own"
    other = read_p4info(P4INFO)
    tables, actions = ({x.preamble.name: x for x in xs} for xs in (other.tables, other.actions))
    tables["route.rule"].match_fields[1].bitwidth = 7
    actions["route.repair"].params[1].bitwidth = 12
    other.tables.remove(tables["exit.window"])

    with running(loaded, KIND, controller=False) as fabric:
        wait_for(lambda: is_listening("127.0.0.1:9561"), "s1")
        fabric.start_controller(wait=False).wait_for_log(
            '"s1" (127.0.0.1:9561): it has no pipeline'
        )
        client = client_of(fabric, "s1")
        client.become_primary(high=2**63)
        client.push_pipeline(other)
        client.close()
        fabric.controller.wait_for_log("its P4Info is not what the controller needs")
        for difference in [
            "there is no table `exit.window`",
            "table `route.rule` has 7 bits in `epoch`, not 8",
            "action `route.repair` has 12 bits in `tag`, not 14",
        ]:
            assert difference in fabric.controller.log()

        client = client_of(fabric, "s1")
        assert client.entries() == []
        client.become_primary(high=2**63)
        client.push_pipeline()
        client.close()
        fabric.controller.wait_for_log("ready\n")
        assert fabric.net.pingAll(timeout="2") == 0


def test_nothing_is_pushed_to_any_switch_while_one_target_is_wrong(mixed):
    with running(mixed, KIND, controller=False) as fabric:
        address = fabric.network["switches"]["s"]["address"]
        wait_for(lambda: is_listening(address), "s")
        mixed["targets"]["stratum"]["pipeline"] += "x"
        fabric.file.write_text(json.dumps(mixed))
        result = twinpath("run", fabric.file)
        assert result.returncode == 2
        assert "tofinox/pipe/context.json: cannot read it" in result.stderr
        with pytest.raises(grpc.RpcError) as untouched:
            client_of(fabric, "s").entries()
        assert untouched.value.code() == grpc.StatusCode.FAILED_PRECONDITION


def with_s1_on(target, cpu_port=192, ids=(132, 140, 148), **routing):
    loaded = network("triangle", [policy("both", "on-demand")], **routing)
    assign(loaded, "s1", "chip", cpu_port, ids)
    return loaded | {"targets": {"chip": target}}


def restart(fabric, spec=None, target=None):
    """Starts s1 otherwise than the network file says."""
    switch = fabric.switches["s1"]
    switch.stop()
    switch.spec, switch.target = switch.spec | (spec or {}), target or switch.target
    switch.start()
    wait_for(lambda: is_listening(switch.spec["address"]), "s1")


def counted(name):
    return int(re.search(rf'{name}_total{{switch="s1"}} (\d+)', get(WEB, "/metrics")[1])[1])


def test_a_clock_that_was_set_back_is_survived_and_a_deposed_controller_stays_out():
    with running(with_s1_on(STRATUM), KIND, controller=False) as fabric:
        wait_for(lambda: is_listening("127.0.0.1:9561"), "s1")
        client = client_of(fabric, "s1")
        assert client.become_primary(high=2**63) == 0
        client.close()
        controller = fabric.start_controller()
        assert "probably because the clock was set back" in controller.log()

        successor = client_of(fabric, "s1")
        assert successor.become_primary(high=2**63 + 5) == 0
        controller.wait_for_log("another controller is its primary")
        successor.close()
        controller.wait_for_log("another controller has taken over from this one")
        assert controller.log().count("election_id_raised") == 1


def test_a_push_that_stratum_cannot_translate_is_foretold_and_not_repeated(mixed):
    translated = mixed["targets"]["translated"]
    with running(with_s1_on(translated, TRANSLATED_CPU_PORT), KIND, controller=False) as fabric:
        restart(fabric, {"cpu_port": 192}, target=mixed["targets"]["stratum"])
        controller = fabric.start_controller(wait=False)
        controller.wait_for_log("start Stratum with `--experimental_enable_p4runtime_translation`")
        time.sleep(1.5)
        log = controller.log()
        assert log.count("resets its chip") == 1
        assert log.index("resets its chip") < log.index("it refused the pipeline")
        restart(fabric, target=translated)
        controller.wait_for_log("ready\n")


def test_under_pi_the_device_id_is_the_chips_index(mixed):
    with running(with_s1_on(mixed["targets"]["pi"]), KIND, controller=False) as fabric:
        restart(fabric, {"device_id": 0})
        controller = fabric.start_controller(wait=False)
        controller.wait_for_log("give it `device_id: 0`")
        assert 'switch "s1" needs `device_id: 0`' in controller.log()
        fabric.network["switches"]["s1"]["device_id"] = 0
        fabric.save()
        assert twinpath("reload").returncode == 0
        controller.wait_for_log("ready\n")


def test_a_push_to_pi_says_to_add_the_ports_again_and_the_links_then_come_up(mixed):
    loaded = with_s1_on(mixed["targets"]["pi"])
    loaded["switches"]["s1"]["device_id"] = 0
    with running(loaded, KIND, controller=False) as fabric:
        restart(fabric, {"flags": ["--add-ports-after", "10s"]})
        controller = fabric.start_controller()
        assert 'the push has removed the ports of switch "s1"' in controller.log()
        controller.wait_for_log("s1 - s2 is back")
        controller.wait_for_log("s1 - s3 is back")
        wait_for(lambda: fabric.net.pingAll(timeout="1") == 0, "the hosts")


def test_a_stratum_that_could_translate_takes_device_ports_in_groups(mixed):
    with running(with_s1_on(mixed["targets"]["stratum"]), KIND, controller=False) as fabric:
        s1 = fabric.switches["s1"]
        program, command, *flags = s1.process.child.args
        s1.stop()
        s1.process = Process(program, command, "--port-id=140=2", "--port-id=148=3", *flags)
        controller = fabric.start_controller()
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000, rate=10)]) as traffic:
            time.sleep(1)
        assert_lossless(traffic)
        assert twinpath("verify", fabric.file, "--live").returncode == 0
        assert "entries_refused" not in controller.log()


@pytest.mark.parametrize("asked", [{}, {"scrape_counters": True}], ids=["default", "asked"])
def test_a_scrape_fetches_stratums_counters_only_if_the_target_asks(asked):
    with running(with_s1_on(STRATUM | asked), KIND, controller=False) as fabric:
        fabric.start_controller("--metrics", WEB)
        with flowing(fabric, [flow(fabric, "s2", "s1", 7000, rate=10)]):
            time.sleep(1)
        assert twinpath_json("status", "--format", "json")["switches"][0]["drops"]["duplicate"]
        page = get(WEB, "/metrics")[1]
        samples = ['drops_total{switch="s1"', "copies_eliminated_total{", 'b="s2",from="s1"}']
        sent = "".join(line for line in page.splitlines() if "frames_received" not in line)
        assert [sample in sent for sample in samples] == [bool(asked)] * 3


def test_an_ethernet_cpu_port_opens_with_a_warning_and_carries_nothing():
    with running(with_s1_on(STRATUM, 64, (4, 8, 12)), KIND, controller=False) as fabric:
        result = twinpath("verify", fabric.file)
        assert result.returncode == 0 and "over PCIe only" in result.stderr
        fabric.start_controller(wait=False).wait_for_log("is the one on PCIe")


def test_counter_reads_that_time_out_cost_neither_the_session_nor_a_path():
    loaded = with_s1_on(STRATUM, path_lifetime="1s")
    with running(loaded, KIND, controller=False) as fabric:
        restart(fabric, {"flags": ["--counter-sync", "2s"]})
        controller = fabric.start_controller("--metrics", WEB)
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000, rate=10)]) as traffic:
            controller.wait_for_log("cannot be read, so idle on-demand paths stay")
            wait_for(lambda: counted("failed_counter_reads") >= 2, "another read")
        assert_lossless(traffic)
        assert 'table_entries{switch="s1",table="edge.pinned"} 1' in get(WEB, "/metrics")[1]
        assert "DeadlineExceeded" in controller.log() and "switch_offline" not in controller.log()


def test_a_wrong_device_id_harms_no_switch_however_often_it_is_tried():
    with running(network("triangle"), KIND, controller=False) as fabric:
        restart(fabric, {"device_id": 42})
        for _ in range(3):
            fabric.start_controller(wait=False).wait_for_log("it has no device 1")
            assert twinpath("verify", fabric.file, "--live").returncode == 1
            fabric.kill_controller()
        assert fabric.switches["s1"].process.child.poll() is None
        fabric.network["switches"]["s1"]["device_id"] = 42
        fabric.save()
        fabric.start_controller()
        assert fabric.net.pingAll(timeout="2") == 0
