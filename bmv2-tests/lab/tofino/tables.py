"""Table entries as the harness takes them, by the layouts in p4c's context.json."""

import functools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from twinpath_lab.programs import Json


@dataclass
class Entry:
    """`key` has a value and a mask for each field that is not a wildcard."""

    key: dict[str, tuple[int, int]]
    priority: int
    action: str
    parameters: dict[str, int]


def stages(table: Json) -> list[Json]:
    found: list[Json] = table.get("match_attributes", table).get("stage_tables", [])
    return found


def is_ternary(table: Json) -> bool:
    return bool(stages(table)[-1]["stage_table_type"] == "ternary_match")


def constant_entries(table: Json) -> Iterator[Entry]:
    actions = {action["handle"]: action["name"] for action in table.get("actions", [])}
    for entry in table.get("static_entries", []):
        key = {
            field["field_name"]: (int(field["value"], 0), int(field.get("mask", "-1"), 0))
            for field in entry["match_key_fields_values"]
        }
        given = entry["action_parameters_values"]
        parameters = {each["parameter_name"]: int(str(each["value"]), 0) for each in given}
        # Here, unlike in P4Runtime, the lowest number wins.
        yield Entry(key, -entry["priority"], actions[entry["action_handle"]], parameters)


def key_names(table: Json) -> dict[str, str]:
    """The harness confuses a key with a parameter of the same name, so it gets others."""
    return {f["name"]: f"key{f['position']}" for f in table.get("match_key_fields", [])}


def renamed(node: Any, names: dict[str, str]) -> Any:
    if isinstance(node, list):
        return [renamed(item, names) for item in node]
    if not isinstance(node, dict):
        return node
    found = {key: renamed(value, names) for key, value in node.items()}
    return found | {k: names[node[k]] for k in ("name", "field_name") if node.get(k) in names}


@functools.cache
def for_harness(text: bytes) -> str:
    """Restates the three things that the harness misreads. The binary stays as it is."""
    context = json.loads(text)
    for table in context["tables"]:
        if table["table_type"] == "match":
            names = key_names(table)
            for part in ("match_key_fields", "match_attributes"):
                table[part] = renamed(table[part], names)
            # It would get their sliced and their wide keys wrong, so the chip adds them.
            table.pop("static_entries", None)
        elif table["table_type"] == "action":
            # It finds a page of wide action data only if the pages are numbered without gaps.
            for stage in stages(table):
                pages = stage["memory_resource_allocation"]["memory_units_and_vpns"]
                for number, page in enumerate(sorted(pages, key=lambda page: page["vpns"])):
                    page["vpns"] = [number]
    return json.dumps(context)


def add_command(table: Json, entry: Entry, row: int) -> str:
    """In a ternary table the highest row wins. In any other, the key's hash picks the row."""
    words, names = ["add", table["name"], str(row) * is_ternary(table)], key_names(table)
    for field in table["match_key_fields"]:
        value, mask = entry.key.get(field["name"], (0, 0))
        places = reversed(range(field["bit_width"]))
        pattern = "".join(str(value >> bit & 1) if mask >> bit & 1 else "*" for bit in places)
        # A slice is given at its place in the whole field.
        pattern += "0" * field["start_bit"]
        text = f"0b{pattern}" if is_ternary(table) else hex(int(pattern, 2))
        words.append(f"{names[field['name']]}:{text}")
    parameters = ", ".join(f"{name}:{value:#x}" for name, value in entry.parameters.items())
    return f"{' '.join(words)} {entry.action}({parameters})"
