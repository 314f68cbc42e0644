"""gRPC's own clients for reflection and health, and P4Runtime's default actions."""

import json

import finsy
import grpc
import pytest
from conftest import KIND, network
from finsy.proto import p4r
from google.protobuf import descriptor_pool, message_factory
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from twinpath_lab.fabric import running
from twinpath_lab.programs import is_listening, wait_for

from lab import ROOT, frames
from lab import bench as benches
from lab.runtime import update

API, CONTROL = "127.0.0.1:9550", "twinpath.v1.Control"
INVALID, DENIED = 3, 7


def connect(address):
    return grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])


def health(channel, service):
    answer = health_pb2_grpc.HealthStub(channel).Check(
        health_pb2.HealthCheckRequest(service=service)
    )
    return answer.ServingStatus.Name(answer.status)


def call(channel, service, name):
    """Calls a method, knowing only what reflection says of it."""
    database = ProtoReflectionDescriptorDatabase(channel)
    assert set(database.get_services()) == {service, "grpc.health.v1.Health"}
    method = (
        descriptor_pool.DescriptorPool(database).FindServiceByName(service).methods_by_name[name]
    )
    answer = channel.unary_unary(f"/{service}/{name}")(b"")
    return message_factory.GetMessageClass(method.output_type).FromString(answer)


def test_the_switch_and_the_api_answer_reflection_and_health_checks():
    with running(network("triangle"), "embedded", controller=False) as fabric, connect(API) as api:
        fabric.switches["s3"].stop()
        controller = fabric.start_controller(wait=False)
        wait_for(lambda: is_listening(API), "the API")
        assert [health(api, ""), health(api, CONTROL)] == ["SERVING", "NOT_SERVING"]
        fabric.switches["s3"].start()
        controller.wait_for_log("ready\n")
        assert health(api, CONTROL) == "SERVING"
        assert [switch.name for switch in call(api, CONTROL, "Status").switches] == [
            "s1",
            "s2",
            "s3",
        ]
        with connect(fabric.network["switches"]["s1"]["address"]) as switch:
            assert health(switch, "") == health(switch, "p4.v1.P4Runtime") == "SERVING"
            assert call(switch, "p4.v1.P4Runtime", "Capabilities").p4runtime_api_version
            with pytest.raises(grpc.RpcError) as unknown:
                health(switch, CONTROL)
            assert unknown.value.code() == grpc.StatusCode.NOT_FOUND


def test_a_default_action_is_set_read_and_put_back_as_on_bmv2(tmp_path):
    # The plain router's is constant, as all of twinpath's are.
    p4info, program = (ROOT / f"p4/compiled/router.{end}" for end in ("p4info.txtpb", "json"))
    lines = [line for line in p4info.read_text().splitlines() if "const_default" not in line]
    (tmp_path / "p4info.txtpb").write_text("\n".join(lines))
    changed = json.loads(program.read_text())
    for table in changed["pipelines"][0]["tables"]:
        table["default_entry"] |= {"action_const": False, "action_entry_const": False}
    forward = finsy.P4TableAction("forward", port=2, mac=1)

    with benches.bench(KIND) as bench:
        client = bench.client

        def default(action=None, **more):
            return finsy.P4TableEntry("prefix", action=action, is_default_action=True, **more)

        def write(entry, kind=p4r.Update.MODIFY):
            return client.write([update(entry, kind, client.schema)])

        def read():
            (found,) = client.read(default())
            return finsy.P4TableEntry.decode(found, client.schema)

        client.schema = finsy.P4Schema(p4info, program)
        client.push_pipeline()
        assert write(default(forward)) == [DENIED] and read().action.name == "drop"

        client.schema = finsy.P4Schema(tmp_path / "p4info.txtpb", json.dumps(changed).encode())
        client.push_pipeline()
        assert write(default(forward)) == [] and read() == default(forward)
        bench.inject((1, frames.ipv4("10.9.9.9")))
        wait_for(lambda: bench.collect() or bench.frames[2], "the packet that missed")
        assert write(default(forward), p4r.Update.INSERT) == [INVALID]
        assert write(default(forward, match=finsy.P4TableMatch(address="10.0.0.0/8"))) == [INVALID]
        assert write(default()) == [] and read().action.name == "drop"
