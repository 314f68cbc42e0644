"""P4Runtime for the model, as far as the tests and a controller of kind `tofino-pi` use it."""

import contextlib
import queue
import struct
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import grpc
from finsy.proto import p4r, p4r_grpc

from .chip import PORTS_PER_PIPE, Chip
from .tables import Entry

Reply = p4r.StreamMessageResponse


def packed(context: bytes, binary: bytes) -> bytes:
    """The device config that the PI server takes."""
    parts = (b"twinpath", binary, context, b"")
    return b"".join(struct.pack("<I", len(part)) + part for part in parts)


def unpacked(config: bytes) -> Iterator[bytes]:
    while config:
        end = 4 + int.from_bytes(config[:4], "little")
        yield config[4:end]
        config = config[end:]


def number(data: bytes) -> int:
    return int.from_bytes(data, "big")


def shortest(value: int) -> bytes:
    return value.to_bytes(max(1, (value.bit_length() + 7) // 8), "big")


def find(described: Any, wanted: int) -> Any:
    """The object of a P4Info's list that has this ID."""
    return next(each for each in described if getattr(each, "preamble", each).id == wanted)


def identity(entry: Any) -> tuple[int, ...]:
    """What tells an entry from the others of its table."""
    fields = sorted(entry.match, key=lambda field: field.field_id)
    return (entry.priority, *(field.SerializeToString() for field in fields))


class Switch:
    """One thread works the chip. `transmit` gets each frame that leaves, with its port."""

    def __init__(self, cpu_port: int, transmit: Callable[[int, bytes], object]) -> None:
        self.cpu_port, self.transmit = cpu_port, transmit
        self.worker = ThreadPoolExecutor(1)
        self.stream: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.config: Any = None
        self.loaded: Chip | None = None
        self.tables: dict[int, dict[tuple[int, ...], Any]] = {}
        self.groups: dict[int, Any] = {}
        # What went wrong with frames, which have no one to answer.
        self.failures: list[BaseException] = []

    @property
    def chip(self) -> Chip:
        assert self.loaded, "no pipeline has been pushed"
        return self.loaded

    def with_chip(self, work: Callable[[Chip], object]) -> None:
        """Waits for the frames that have come so far, and then for `work`."""
        self.worker.submit(lambda: work(self.chip)).result()

    def receive(self, port: int, frame: bytes) -> None:
        def note(done: Future[None]) -> None:
            if not done.cancelled() and (failure := done.exception()):
                self.failures.append(failure)

        # The worker refuses frames that come after `close`.
        with contextlib.suppress(RuntimeError):
            self.worker.submit(self.process, port, frame).add_done_callback(note)

    def process(self, port: int, frame: bytes) -> None:
        if not self.loaded:
            return
        frames, digests = self.chip.process(port, frame)
        for fields in digests:
            digest = p4r.DigestList(digest_id=self.config.p4info.digests[0].preamble.id)
            members = digest.data.add().struct.members
            for field in fields:
                members.add(bitstring=shortest(field))
            self.stream.put(Reply(digest=digest))
        for egress, sent in frames:
            if egress == self.cpu_port:
                self.stream.put(Reply(packet=self.packet_in(sent)))
            else:
                self.transmit(egress, sent)

    def header(self, name: str) -> Any:
        headers = self.config.p4info.controller_packet_metadata
        return next(header.metadata for header in headers if header.preamble.name == name)

    def packet_in(self, frame: bytes) -> Any:
        bits = sum(field.bitwidth for field in self.header("packet_in"))
        packet, header = p4r.PacketIn(payload=frame[bits // 8 :]), number(frame[: bits // 8])
        for field in self.header("packet_in"):
            bits -= field.bitwidth
            value = header >> bits & (1 << field.bitwidth) - 1
            packet.metadata.add(metadata_id=field.id, value=shortest(value))
        return packet

    def packet_out(self, packet: Any) -> None:
        given, header, bits = {m.metadata_id: number(m.value) for m in packet.metadata}, 0, 0
        for field in self.header("packet_out"):
            header, bits = header << field.bitwidth | given[field.id], bits + field.bitwidth
        self.receive(self.cpu_port, header.to_bytes(bits // 8, "big") + packet.payload)

    def push(self, config: Any) -> None:
        if self.loaded:
            self.loaded.close()
        _, binary, context, _ = unpacked(config.p4_device_config)
        self.loaded = Chip(binary, context, self.cpu_port // PORTS_PER_PIPE)
        self.config, self.tables, self.groups = config, {}, {}
        self.config.ClearField("p4_device_config")

    def decode(self, given: Any) -> Entry:
        table, call = find(self.config.p4info.tables, given.table_id), given.action.action
        action = find(self.config.p4info.actions, call.action_id)
        parameters = {find(action.params, p.param_id).name: number(p.value) for p in call.params}
        entry = Entry({}, given.priority, action.preamble.name, parameters)
        for field in given.match:
            described = find(table.match_fields, field.field_id)
            if field.HasField("lpm"):
                entry.priority = field.lpm.prefix_len
                pattern = number(field.lpm.value), -1 << described.bitwidth - field.lpm.prefix_len
            elif field.HasField("ternary"):
                pattern = number(field.ternary.value), number(field.ternary.mask)
            else:
                pattern = number(field.exact.value), -1
            entry.key[described.name] = pattern
        return entry

    def write(self, updates: Any) -> None:
        changed = set()
        for update in updates:
            entity = update.entity
            if entity.HasField("table_entry"):
                entry = entity.table_entry
                changed.add(entry.table_id)
                held: Any = self.tables.setdefault(entry.table_id, {})
                key: Any = identity(entry)
            elif entity.HasField("packet_replication_engine_entry"):
                entry = entity.packet_replication_engine_entry.multicast_group_entry
                held, key = self.groups, entry.multicast_group_id
            else:
                continue
            assert (key in held) == (update.type != p4r.Update.INSERT), f"refused: {update}"
            held[key] = entry
            if update.type == p4r.Update.DELETE:
                del held[key]
        for table in changed:
            entries = [self.decode(entry) for entry in self.tables[table].values()]
            self.chip.fill(find(self.config.p4info.tables, table).preamble.name, entries)
        self.chip.set_groups({group: replicas(entry) for group, entry in self.groups.items()})

    def read(self, wanted: Any) -> Iterator[Any]:
        p4info = self.config.p4info
        if wanted.HasField("table_entry"):
            for table, held in self.tables.items():
                if wanted.table_entry.table_id in (0, table):
                    yield from (p4r.Entity(table_entry=entry) for entry in held.values())
        elif wanted.HasField("packet_replication_engine_entry"):
            for group in self.groups.values():
                replication = p4r.PacketReplicationEngineEntry(multicast_group_entry=group)
                yield p4r.Entity(packet_replication_engine_entry=replication)
        elif wanted.HasField("counter_entry"):
            asked = wanted.counter_entry
            counter = find(p4info.counters, asked.counter_id)
            for index in [asked.index.index] if asked.HasField("index") else range(counter.size):
                cell = p4r.CounterEntry(counter_id=asked.counter_id, index=p4r.Index(index=index))
                cell.data.packet_count = self.chip.harness.packets(counter.preamble.name, index)
                yield p4r.Entity(counter_entry=cell)
        elif wanted.HasField("direct_counter_entry"):
            key = wanted.direct_counter_entry.table_entry
            [counter] = (c for c in p4info.direct_counters if c.direct_table_id == key.table_id)
            entry = self.decode(self.tables[key.table_id][identity(key)])
            name = find(p4info.tables, key.table_id).preamble.name
            count = p4r.CounterData(packet_count=self.chip.hits(counter.preamble.name, name, entry))
            found = p4r.DirectCounterEntry(table_entry=key, data=count)
            yield p4r.Entity(direct_counter_entry=found)

    def close(self) -> None:
        self.worker.shutdown(cancel_futures=True)
        if self.loaded:
            self.loaded.close()
        if self.failures:
            raise self.failures[0]


def replicas(group: Any) -> list[tuple[int, int]]:
    """The model sends the last one first, as BMv2 does with two copies for one port."""
    return [(r.egress_port or number(r.port), r.instance) for r in group.replicas]


class Service(p4r_grpc.P4RuntimeServicer):
    """Takes whoever connected last for the primary."""

    def __init__(self, switch: Switch) -> None:
        self.switch = switch

    def Capabilities(self, request: Any, context: Any) -> Any:
        return p4r.CapabilitiesResponse(p4runtime_api_version="1.3.0")

    def SetForwardingPipelineConfig(self, request: Any, context: Any) -> Any:
        self.switch.worker.submit(self.switch.push, request.config).result()
        return p4r.SetForwardingPipelineConfigResponse()

    def GetForwardingPipelineConfig(self, request: Any, context: Any) -> Any:
        if not self.switch.config:
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, "there is no pipeline")
        return p4r.GetForwardingPipelineConfigResponse(config=self.switch.config)

    def Write(self, request: Any, context: Any) -> Any:
        self.switch.worker.submit(self.switch.write, request.updates).result()
        return p4r.WriteResponse()

    def Read(self, request: Any, context: Any) -> Iterator[Any]:
        found = (entity for wanted in request.entities for entity in self.switch.read(wanted))
        yield p4r.ReadResponse(entities=self.switch.worker.submit(list, found).result())

    def StreamChannel(self, requests: Any, context: Any) -> Iterator[Any]:
        stream = self.switch.stream = queue.SimpleQueue()

        def listen() -> None:
            with contextlib.suppress(grpc.RpcError):
                for request in requests:
                    if request.HasField("arbitration"):
                        request.arbitration.status.SetInParent()
                        stream.put(Reply(arbitration=request.arbitration))
                    elif request.HasField("packet"):
                        self.switch.packet_out(request.packet)
            stream.put(None)

        threading.Thread(target=listen, daemon=True).start()
        return iter(stream.get, None)


@contextlib.contextmanager
def serving(
    address: str, cpu_port: int, transmit: Callable[[int, bytes], object]
) -> Iterator[Switch]:
    switch = Switch(cpu_port, transmit)
    server = grpc.server(ThreadPoolExecutor(8), options=[("grpc.max_receive_message_length", -1)])
    p4r_grpc.add_P4RuntimeServicer_to_server(Service(switch), server)
    server.add_insecure_port(address)
    server.start()
    try:
        yield switch
    finally:
        server.stop(grace=None).wait()
        switch.close()
