"""What a driver does for one pipe of the model: tables, multicast groups, digests and the clock."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from twinpath_lab.programs import Json

from . import tables
from .harness import Harness, memory, register
from .tables import Entry, is_ternary, stages

PORTS_PER_PIPE = 128
# Ethernet pads a shorter frame.
LEAST_FRAME_BYTES = 60

# Addresses of registers, from p4c's chip.schema, and how far apart those of two pipes are.
DIGEST_TIMEOUT, DIGEST_CLEAR, DIGEST_STRIDE = 0x220018, 0x22001C, 0x40000
GROUP_PIPES, CPU_PORTS, PIPE_STRIDE = 0x27F0000, 0x273D018, 0x800000
NODE_BLOCK_OWNERS = 0x620040
# The same for memories, in words of 128 bits.
NODES, FIRST_NODES, FIRST_NODES_STRIDE = 0x6100000000, 0x6100100000, 0x100000
STAGE_MEMORIES = 1 << 41 | 2 << 30
SRAM_ROWS, TCAM_ROWS, TCAM = 1024, 512, 4 << 18
# Opens the four channels of ports 64 to 67, and turns them outward instead of recirculating.
CPU_PORTS_OUTWARD = 0xF << 16 | 1 << 1
# The kinds of node in the replication engine's lists.
INSTANCE_NODE, LAST_PORTS_NODE = 0x01, 0x89

# A port and an instance.
Replica = tuple[int, int]


def padded(frame: bytes) -> bytes:
    return frame.ljust(LEAST_FRAME_BYTES, b"\0")


class Chip:
    """Its clock starts at 0, and then keeps up with the real one."""

    def __init__(self, binary: bytes, context_file: bytes, pipe: int) -> None:
        self.pipe, self.folder = pipe, tempfile.TemporaryDirectory()
        context = json.loads(context_file)
        self.tables = {table["name"]: table for table in context["tables"]}
        [self.digest] = context["learn_quanta"]
        folder = Path(self.folder.name)
        (folder / "tofino.bin").write_bytes(binary)
        (folder / "context.json").write_text(tables.for_harness(context_file))
        self.harness = Harness(folder, pipe)
        self.entries: dict[str, list[Entry]] = {}
        for name, table in self.tables.items():
            self.fill(name, list(tables.constant_entries(table)))
        # Each digest is passed on at once, and the first block of nodes is this pipe's.
        timeout = register(DIGEST_TIMEOUT + pipe * DIGEST_STRIDE, 1)
        self.harness.write([timeout, register(NODE_BLOCK_OWNERS, pipe)])
        self.harness.write([register(CPU_PORTS + pipe * PIPE_STRIDE, CPU_PORTS_OUTWARD)])
        self.clock, self.started = 0, time.monotonic_ns()

    def fill(self, name: str, entries: list[Entry]) -> None:
        """Replaces a table's entries. The harness deletes none, so their memory is cleared."""
        if self.entries.get(name):
            self.harness.write(self.fillings(self.tables[name], 0))
        self.entries[name] = sorted(entries, key=lambda entry: entry.priority)
        for row, entry in enumerate(self.entries[name]):
            command = tables.add_command(self.tables[name], entry, row)
            self.harness.run(f"{command} = {variable(name, row)}")

    def fill_register(self, name: str, value: int) -> None:
        """Sets every cell of a 32-bit register that a packet has used."""
        word = int.from_bytes(value.to_bytes(4, "little") * 4, "little")
        self.harness.write(self.fillings(self.tables[name], word))

    def fillings(self, table: Json, word: int) -> Iterator[bytes]:
        """Writes that put `word` in every row of a table's own memory."""
        for stage in stages(table):
            base = STAGE_MEMORIES | self.pipe << 37 | stage["stage_number"] << 33
            for way in stage.get("ways", [stage]):
                blocks = way["memory_resource_allocation"]
                units = [
                    u for page in blocks["memory_units_and_vpns"] for u in page["memory_units"]
                ]
                if "spare_bank_memory_unit" in blocks:
                    units.append(blocks["spare_bank_memory_unit"])
                for high, low in (divmod(unit, 12) for unit in units):
                    if is_ternary(table):
                        yield memory(base | TCAM | low << 14 | high << 10, [word] * TCAM_ROWS)
                    else:
                        yield memory(base | high << 14 | low << 10, [word] * SRAM_ROWS)

    def hits(self, counter: str, table: str, entry: Entry) -> int:
        row = self.entries[table].index(entry)
        return self.harness.packets(counter, f"${variable(table, row)}")

    def set_groups(self, groups: dict[int, list[Replica]]) -> None:
        """Each group is a list with two nodes for a replica: its instance, and its port."""
        # A word has room for two small nodes, so addresses are even. Address 0 ends a list.
        nodes, first_nodes = [0], [0] * (max(groups, default=0) // 4 + 1)
        for group, replicas in groups.items():
            following = 0
            for port, instance in replicas:
                address, place = 2 * len(nodes), port % PORTS_PER_PIPE
                nodes.append(INSTANCE_NODE | following << 4 | address + 2 << 24 | instance << 48)
                nodes.append(LAST_PORTS_NODE | self.pipe << 4 | 1 << 8 + place)
                following = address
            first_nodes[group // 4] |= following << 20 * (group % 4)
        records = [
            memory(NODES, nodes),
            memory(FIRST_NODES + self.pipe * FIRST_NODES_STRIDE, first_nodes),
        ]
        # A register has four bits for each of eight groups, which say what pipes it reaches.
        pipes = GROUP_PIPES + self.pipe * PIPE_STRIDE
        records += [register(pipes + group // 8 * 4, 0x11111111 << self.pipe) for group in groups]
        self.harness.write(records)

    def set_clock(self, nanoseconds: int) -> None:
        """It can only be set forward."""
        self.started = time.monotonic_ns() - nanoseconds

    def process(self, port: int, frame: bytes) -> tuple[list[tuple[int, bytes]], list[list[int]]]:
        """The frames that leave, and the fields of each digest."""
        elapsed = time.monotonic_ns() - self.started - self.clock
        self.clock += elapsed
        self.harness.advance(elapsed)
        frames, digests = self.harness.process(port, padded(frame))
        if digests:
            self.harness.write([register(DIGEST_CLEAR + self.pipe * DIGEST_STRIDE, 1)])
        return frames, [self.digest_fields(digest) for digest in digests]

    def digest_fields(self, digest: bytes) -> list[int]:
        """The chip gives the bytes last first."""
        whole, bits = int.from_bytes(digest, "little"), 8 * len(digest)
        ends = (
            (8 * field["start_byte"] + 7 - field["start_bit"], field["field_width"])
            for field in self.digest["fields"]
        )
        return [whole >> bits - start - width & (1 << width) - 1 for start, width in ends]

    def close(self) -> None:
        self.harness.close()
        self.folder.cleanup()


def variable(table: str, row: int) -> str:
    """The harness's variable that has an entry's address."""
    return f"{table.replace('.', '_')}_{row}"
