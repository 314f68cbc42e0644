"""What the commonest passes cost on BMv2, counted in p4c's JSON. See docs/development.md."""

import json

import finsy
import pytest
from conftest import KIND
from finsy.proto import p4i
from google.protobuf import text_format

from lab import bench as benches
from lab import passes
from lab.runtime import BMV2_JSON, P4INFO

# BMv2 invalidates each header, and zeroes each field of metadata, for every packet.
HEADERS, METADATA_FIELDS = 40, 64
# The tables that a pass looks up, the conditions that it tests, and the fields that it writes.
COSTS = {
    "first switch": (15, 63, 75),
    "transit": (7, 41, 41),
    "last switch": (6, 38, 39),
    "probe leaves": (3, 39, 40),
    "probe is echoed": (3, 37, 29),
    "echo returns": (3, 38, 33),
}
TABLES, CONDITIONS, WRITES = range(3)
COUNTER = "costs"


def field_counts(program):
    kinds = {kind["name"]: len(kind["fields"]) for kind in program["header_types"]}
    return {header["name"]: kinds[header["header_type"]] for header in program["headers"]}


def count(cell):
    counter = {"type": "counter_array", "value": COUNTER}
    return {"op": "count", "parameters": [counter, {"type": "hexstr", "value": hex(cell)}]}


def counting(program):
    """The same controls, which also count their own work."""
    arrays, sizes = program["counter_arrays"], field_counts(program)
    arrays.append({"name": COUNTER, "id": len(arrays), "size": 3, "is_direct": False})

    def writes(statement):
        # A header that is made valid is zeroed.
        return sizes[statement["parameters"][0]["value"]] if statement["op"] == "add_header" else 1

    called = {call["action_id"] for part in program["pipelines"] for call in part["action_calls"]}
    for action in program["actions"]:
        written = sum(map(writes, action["primitives"]))
        action["primitives"] += [count(WRITES)] * written
        action["primitives"] += [count(TABLES)] * (action["id"] not in called)
    tally = {"name": "tally", "id": len(program["actions"]), "runtime_data": []}
    program["actions"].append(tally | {"primitives": [count(CONDITIONS)]})
    for control in program["pipelines"]:
        # A table that counts takes each condition's name, and leads on to it.
        for node in control["conditionals"]:
            name, node["name"] = node["name"], node["name"] + "_itself"
            default = {"action_id": tally["id"], "action_const": True, "action_data": []}
            table = {"name": name, "id": 1000 + node["id"], "key": [], "max_size": 1}
            table |= {"match_type": "exact", "type": "simple", "with_counters": False}
            table |= {"support_timeout": False, "direct_meters": None}
            table |= {"actions": ["tally"], "action_ids": [tally["id"]], "default_entry": default}
            table |= {"base_default_next": node["name"], "next_tables": {"tally": node["name"]}}
            control["tables"].append(table)
    return json.dumps(program).encode()


@pytest.fixture(scope="module")
def rig():
    p4info = text_format.Parse(P4INFO.read_text(), p4i.P4Info())
    preamble = p4i.Preamble(id=p4i.P4Ids.COUNTER << 24 | 1, name=COUNTER, alias=COUNTER)
    p4info.counters.add(preamble=preamble, size=3, spec={"unit": "PACKETS"})
    with benches.bench(KIND) as bench:
        bench.client.schema = finsy.P4Schema(p4info, counting(json.loads(BMV2_JSON.read_text())))
        bench.program(benches.entities())
        yield bench


def test_what_every_packet_pays_for_is_as_stated():
    program = json.loads(BMV2_JSON.read_text())
    sizes = field_counts(program)
    metadata = sum(sizes[header["name"]] for header in program["headers"] if header["metadata"])
    assert (len(sizes), metadata) == (HEADERS, METADATA_FIELDS)


@pytest.mark.parametrize("name", COSTS)
def test_a_pass_costs_what_is_stated(rig, name):
    def counted():
        cells = rig.client.read(finsy.P4CounterEntry(COUNTER))
        return [cell.counter_entry.data.packet_count for cell in cells]

    def cost_of(packets):
        before = counted()
        assert [port for port, _ in rig.exchange(*[(ingress, frame)] * packets)] == [
            egress
        ] * packets
        return [after - earlier for earlier, after in zip(before, counted(), strict=True)]

    ingress, frame, egress = (passes.PACKETS | passes.PROBES)[name]
    # The barriers of an exchange cost the same each time.
    assert tuple(two - one for one, two in zip(cost_of(1), cost_of(2), strict=True)) == COSTS[name]
