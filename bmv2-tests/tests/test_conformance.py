"""The embedded switch against BMv2, and against other people's P4Runtime."""

import asyncio
import copy
import subprocess
import sys

import finsy
import grpc
import pytest
from conftest import KIND, ONLY_SOFTWARE
from finsy.proto import p4r
from google.protobuf import descriptor_pb2
from twinpath_lab import wire

from lab import ROOT, conformance, frames
from lab import bench as benches
from lab.runtime import BMV2_JSON, P4INFO, REASONS, SCHEMA, Client, entry, update

INVALID, NOT_FOUND, EXISTS, DENIED, UNKNOWN = 3, 5, 6, 7, 2


@pytest.mark.skipif(KIND != "bmv2", reason="cargo test replays a recording of BMv2 instead")
@pytest.mark.parametrize("seed, tag_in_dscp", [(1, False), (2, True)])
def test_both_switches_agree_byte_for_byte(seed, tag_in_dscp):
    sent = conformance.stimuli(seed, 10_000)
    real, embedded = (conformance.answers(k, sent, tag_in_dscp) for k in ("bmv2", "embedded"))
    for part in real:
        assert embedded[part] == real[part], part
    assert set(real["drops"]) == set(REASONS["drops"]) - {"none", "denied"}
    assert min(len(real[part]) for part in ("frames", "packet_ins", "digests")) > 20


@pytest.mark.model
@pytest.mark.parametrize("seed, count, tag_in_dscp", [(3, 2500, False), (4, 1000, True)])
def test_tofinos_model_agrees_byte_for_byte(seed, count, tag_in_dscp):
    sent = conformance.for_tofino(seed, count)
    software, model = (conformance.answers(k, sent, tag_in_dscp) for k in (KIND, benches.MODEL))
    for part in software:
        assert model[part] == software[part], part
    assert len(sent) == count and len(model["drops"]) >= 14
    assert all(model[part] for part in model)


def comparable(entity):
    encoded = entity.encode(SCHEMA)
    group = encoded.packet_replication_engine_entry.multicast_group_entry
    if group.multicast_group_id:
        return str((group.multicast_group_id, sorted(map(str, group.replicas))))
    return str(encoded)


def test_finsy_programs_and_reads_the_switch():
    async def session():
        options = finsy.SwitchOptions(
            p4info=P4INFO, p4blob=BMV2_JSON, device_id=7, initial_election_id=2**70
        )
        async with finsy.Switch("bench", benches.SPEC["address"], options) as switch:
            wanted = benches.entities()
            await switch.insert(wanted)
            for kind in (finsy.P4TableEntry, finsy.P4MulticastGroupEntry):
                found = [entity async for entity in switch.read(kind())]
                given = [entity for entity in wanted if isinstance(entity, kind)]
                assert sorted(map(comparable, found)) == sorted(map(comparable, given))
            query = frames.probe(frames.PROBE_QUERY)
            packet = finsy.P4PacketOut(
                query, port=3, pad0=0, pad1=0, ether_type=wire.ETHERTYPE_PACKET_OUT
            )
            # finsy drops a packet that no one is waiting for.
            answering = asyncio.ensure_future(anext(switch.read_packets()))
            await asyncio.sleep(0)
            await switch.write([packet])
            answer = await asyncio.wait_for(answering, 10)
            # The answer ends with the port's place and role.
            assert (answer.payload, answer["port"]) == (query[:-2] + b"\3\2", 3)
            await switch.delete_many([finsy.P4TableEntry("rule")])
            assert [e async for e in switch.read(finsy.P4TableEntry("rule"))] == []

    with benches.bench(KIND):
        asyncio.run(session())


@ONLY_SOFTWARE
def test_each_update_of_a_batch_gets_bmv2s_verdict(bench):
    rule = update(
        entry("rule", {"destination": 9, "tag": "1/&1"}, "use_list", 1, first_port=2, id=1)
    )

    def changed(**paths):
        copied = copy.deepcopy(rule)
        for path, value in paths.items():
            target = copied.entity.table_entry
            *steps, last = path.split("_")
            for step in steps:
                target = target[int(step)] if step.isdigit() else getattr(target, step)
            setattr(target, last, value)
        return copied

    missing = entry("hop", {"port": 9}, "watch", port_bit=1, port=9)
    identity = {"node_id": 1, "cpu_port": 1, "incarnation": 1, "tag_in_dscp": 0, "punt_budget": 0}
    identity |= {"agent_port": 1, "error_budget": 0}
    cases = [
        (rule, 0),
        (rule, EXISTS),
        (update(missing, p4r.Update.MODIFY), NOT_FOUND),
        (update(missing, p4r.Update.DELETE), NOT_FOUND),
        (changed(priority=0), INVALID),
        (changed(match_1_ternary_mask=b"\0"), INVALID),
        (changed(match_1_ternary_value=b"\3"), INVALID),
        (changed(match_0_exact_value=b"\1\0\0"), INVALID),
        (changed(priority=9, action_action_params_0_value=b"\1\0\0"), INVALID),
        (changed(priority=8, match_0_exact_value=b"\0\x09"), 0),
        (update(entry("hop", {"port": 9}, "watch", 1, port_bit=1, port=9)), INVALID),
        (update(entry("hop", {"port": 9}, "unknown_hop")), DENIED),
        (update(entry("identity", {"valid": 0}, "identify", **identity)), UNKNOWN),
        (update(finsy.P4MulticastGroupEntry(1, replicas=[2])), EXISTS),
        (update(finsy.P4MulticastGroupEntry(9), p4r.Update.DELETE), NOT_FOUND),
    ]
    assert bench.client.write(u for u, _ in cases) == [code for _, code in cases]


@ONLY_SOFTWARE
def test_all_of_a_tables_direct_counters_can_be_read(bench):
    bench.exchange(*[(1, frames.ipv4("10.0.3.9", port=benches.ON_DEMAND_PORT))] * 3)
    wanted = finsy.P4DirectCounterEntry(table_entry=finsy.P4TableEntry("edge.pinned"))
    found = [entity.direct_counter_entry for entity in bench.client.read(wanted)]
    assert sorted(counter.data.packet_count for counter in found) == [0, 0, 0, 3]
    assert {len(counter.table_entry.match) for counter in found} == {3}


def test_only_the_highest_election_id_writes():
    with benches.bench(KIND) as bench:
        with pytest.raises(grpc.RpcError) as before_push:
            bench.client.entries()
        assert before_push.value.code() == grpc.StatusCode.FAILED_PRECONDITION
        bench.client.push_pipeline()
        rival = Client(benches.SPEC["address"], 7)
        assert rival.become_primary(high=2) == 0
        assert bench.client.responses.get(timeout=10).arbitration.status.code == EXISTS
        with pytest.raises(grpc.RpcError) as deposed:
            bench.client.write([])
        assert deposed.value.code() == grpc.StatusCode.PERMISSION_DENIED
        rival.close()
        assert bench.client.responses.get(timeout=10).arbitration.status.code == 0


def declarations(path):
    """Every field, enum value and method of a descriptor set, by its full name."""
    found = {}

    def visit(prefix, messages, enums):
        for enum in enums:
            found.update({f"{prefix}.{enum.name}.{v.name}": v.number for v in enum.value})
        for message in messages:
            name = f"{prefix}.{message.name}"
            for f in message.field:
                group = message.oneof_decl[f.oneof_index].name if f.HasField("oneof_index") else ""
                found[f"{name}.{f.name}"] = (f.number, f.type, f.label, f.type_name, group)
            visit(name, message.nested_type, message.enum_type)

    for file in descriptor_pb2.FileDescriptorSet.FromString(path.read_bytes()).file:
        visit(file.package, file.message_type, file.enum_type)
        for service in file.service:
            for m in service.method:
                signature = (m.input_type, m.output_type, m.client_streaming, m.server_streaming)
                found[f"{file.package}.{service.name}.{m.name}"] = signature
    return found


# In a process of its own, because finsy declares the same names.
DUMP = """
import os, sys
os.environ["PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION"] = "python"
from google.protobuf import any_pb2, descriptor_pb2
from google.rpc import status_pb2
from p4.config.v1 import p4info_pb2, p4types_pb2
from p4.v1 import p4data_pb2, p4runtime_pb2
files = descriptor_pb2.FileDescriptorSet()
for module in (any_pb2, status_pb2, p4info_pb2, p4types_pb2, p4data_pb2, p4runtime_pb2):
    module.DESCRIPTOR.CopyToProto(files.file.add())
open(sys.argv[1], "wb").write(files.SerializeToString())
"""


def test_our_proto_files_declare_what_the_specification_does(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    protoc = ["-m", "grpc_tools.protoc", f"-I{ROOT}/proto", "--include_imports", f"-o{ours}"]
    subprocess.run([sys.executable, *protoc, "p4/v1/p4runtime.proto"], check=True)
    subprocess.run([sys.executable, "-c", DUMP, theirs], check=True)
    declared, specified = declarations(ours), declarations(theirs)
    assert len(declared) > 150
    assert declared == {name: specified.get(name) for name in declared}
