"""A small blocking P4Runtime client, on finsy's encoding and none of twinpath's code."""

import contextlib
import queue
import threading
from collections.abc import Iterable
from typing import Any

import finsy
import grpc
from finsy.proto import p4r, p4r_grpc, rpc_status
from twinpath_lab import wire
from twinpath_lab.programs import LabError

from . import ROOT

P4INFO = ROOT / "p4/compiled/twinpath.p4info.txtpb"
BMV2_JSON = ROOT / "p4/compiled/twinpath.json"
SCHEMA = finsy.P4Schema(P4INFO, BMV2_JSON)
REASONS = {"drops": wire.DROP_REASONS, "detours": wire.DETOUR_REASONS}


def entry(
    table: str, match: dict[str, Any], action: str, priority: int = 0, **parameters: int
) -> finsy.P4TableEntry:
    return finsy.P4TableEntry(
        table,
        match=finsy.P4TableMatch(match),
        action=finsy.P4TableAction(action, **parameters),
        priority=priority,
    )


def update(entity: Any, kind: int = p4r.Update.INSERT, schema: finsy.P4Schema = SCHEMA) -> Any:
    return p4r.Update(type=kind, entity=entity.encode(schema))  # type: ignore[arg-type]


class Client:
    """Reads at once. Writes and packets need `become_primary`."""

    def __init__(self, address: str, device_id: int, schema: finsy.P4Schema = SCHEMA) -> None:
        options = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
        self.channel = grpc.insecure_channel(address, options=options)
        self.stub: Any = p4r_grpc.P4RuntimeStub(self.channel)
        self.device_id, self.schema = device_id, schema
        self.election_id = p4r.Uint128()
        self.requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.responses: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def become_primary(self, high: int = 1) -> int:
        """Returns the switch's verdict, which is 0 for the primary."""
        self.election_id = p4r.Uint128(high=high)
        claim = p4r.MasterArbitrationUpdate(device_id=self.device_id, election_id=self.election_id)
        self.requests.put(p4r.StreamMessageRequest(arbitration=claim))
        stream = self.stub.StreamChannel(iter(self.requests.get, None))

        def listen() -> None:
            with contextlib.suppress(grpc.RpcError):
                for response in stream:
                    self.responses.put(response)

        threading.Thread(target=listen, daemon=True).start()
        return int(self.responses.get(timeout=10).arbitration.status.code)

    def push_pipeline(self, p4info: Any = None) -> None:
        config = self.schema.get_pipeline_config()
        if p4info is not None:
            config.p4info.CopyFrom(p4info)
        request = p4r.SetForwardingPipelineConfigRequest(
            device_id=self.device_id,
            election_id=self.election_id,
            action=p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT,
            config=config,
        )
        self.stub.SetForwardingPipelineConfig(request)

    def write(self, updates: Iterable[Any]) -> list[int]:
        """Returns each update's status code, or nothing if all were applied."""
        request = p4r.WriteRequest(
            device_id=self.device_id, election_id=self.election_id, updates=updates
        )
        try:
            self.stub.Write(request)
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNKNOWN:
                raise
            details = dict(error.trailing_metadata())["grpc-status-details-bin"]
            status = rpc_status.Status.FromString(details)
            return [p4r.Error.FromString(detail.value).canonical_code for detail in status.details]
        return []

    def insert(self, entities: Iterable[Any]) -> None:
        if refused := self.write(update(entity, schema=self.schema) for entity in entities):
            raise LabError(f"the switch refused entries: {refused}")

    def read(self, entity: Any) -> list[Any]:
        request = p4r.ReadRequest(device_id=self.device_id, entities=[entity.encode(self.schema)])
        return [found for response in self.stub.Read(request) for found in response.entities]

    def entries(self, table: str = "") -> list[Any]:
        return [entity.table_entry for entity in self.read(finsy.P4TableEntry(table))]

    def counts(self, counter: str) -> dict[str, int]:
        """The packets of `drops` or `detours`, by reason, leaving out those with none."""
        names = REASONS[counter]
        cells = [entity.counter_entry for entity in self.read(finsy.P4CounterEntry(counter))]
        return {names[c.index.index]: c.data.packet_count for c in cells if c.data.packet_count}

    def packet_out(self, port: int, frame: bytes) -> None:
        packet = encode_packet_out(port, frame, self.schema)
        self.requests.put(p4r.StreamMessageRequest(packet=packet))

    def close(self) -> None:
        self.requests.put(None)
        self.channel.close()


def encode_packet_out(port: int, frame: bytes, schema: finsy.P4Schema = SCHEMA) -> Any:
    zeros = {field.name: 0 for field in schema.controller_packet_metadata["packet_out"].metadata}
    fields = zeros | {"port": port, "ether_type": wire.ETHERTYPE_PACKET_OUT}
    return finsy.P4PacketOut(frame, **fields).encode_update(schema).packet
