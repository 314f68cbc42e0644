"""Spares BMv2 the zeroing of variables that are always written before they are read.

BMv2 zeroes all metadata for every packet, at the cost of a write to each field, but leaves the
fields of a header as they are. So such variables move to a header that is never valid. Those that
a key or a hash reads stay, since BMv2 takes those only from metadata and valid headers. But p4c
fills the temporaries of a key just before the lookup, so all tables can share them.

The optional fields of `standard_metadata` that the program does not use go altogether, and BMv2
then does not fill them either.

Reads p4c's JSON from standard input, and prints the new one.
"""

import json
import re
import sys
from collections.abc import Iterator
from typing import Any

Json = dict[str, Any]
Field = tuple[str, str]

SCRATCH = "scratch"
# The statements that write their first argument, and do not read it.
WRITES = {"assign", "set", "register_read", "modify_field_with_hash_based_offset"}


def references(node: Any) -> Iterator[list[str]]:
    """Every `[header, field]` below a node."""
    if isinstance(node, dict):
        if node.get("type") == "field":
            yield node["value"]
        if isinstance(node.get("target"), list):
            yield node["target"]
    for child in (
        node.values() if isinstance(node, dict) else node if isinstance(node, list) else []
    ):
        yield from references(child)


def fields(node: Any) -> set[Field]:
    return {(header, field) for header, field in references(node)}


class Liveness:
    """A variable is live at a point if some way from there reads it before it writes it."""

    def __init__(self, program: Json) -> None:
        self.digested = fields(program["learn_lists"])
        self.actions = {action["id"]: action for action in program["actions"]}
        self.nodes = {
            node["name"]: node
            for control in program["pipelines"]
            for node in control["tables"] + control["conditionals"]
        }
        [parser] = program["parsers"]
        self.states = {state["name"]: state for state in parser["parse_states"]}
        self.known: dict[str | None, set[Field]] = {None: set()}

    def before(self, statements: list[Json], live: set[Field]) -> set[Field]:
        for statement in reversed(statements):
            first = 1 if statement["op"] in WRITES else 0
            live = live - fields(statement["parameters"][:first])
            live = live | fields(statement["parameters"][first:])
            if statement["op"] == "generate_digest":
                live = live | self.digested
        return live

    def at(self, name: str | None) -> set[Field]:
        if name not in self.known:
            node = self.nodes.get(name) or self.states[name]
            self.known[name] = set().union(*self.ways_from(node))
        return self.known[name]

    def ways_from(self, node: Json) -> Iterator[set[Field]]:
        if "parser_ops" in node:
            for transition in node["transitions"]:
                after = self.at(transition["next_state"]) | fields(node["transition_key"])
                yield self.before(node["parser_ops"], after)
        elif "expression" in node:
            yield from (fields(node), self.at(node["true_next"]), self.at(node["false_next"]))
        else:
            after = set().union(*map(self.at, node["next_tables"].values()))
            for action in node["action_ids"]:
                yield self.before(self.actions[action]["primitives"], after)


def spared(program: Json) -> set[Field]:
    """The variables that need no zeroing."""
    liveness = Liveness(program)
    starts = [program["parsers"][0]["init_state"]]
    # Ingress may follow any statement of the parser, and egress gets only what a copy would.
    starts += [control["init_table"] for control in program["pipelines"]]
    kept = set().union(*map(liveness.at, starts))
    keys = [table["key"] for control in program["pipelines"] for table in control["tables"]]
    kept |= fields([keys, program["calculations"], program["checksums"]])
    return {("scalars", field[0]) for field in header_type(program, "scalars")["fields"]} - kept


def header_type(program: Json, name: str) -> Json:
    header = next(header for header in program["headers"] if header["name"] == name)
    kinds: list[Json] = program["header_types"]
    return next(kind for kind in kinds if kind["name"] == header["header_type"])


def whole_bytes(declared: list[Any]) -> list[Any]:
    missing = -sum(field[1] for field in declared) % 8
    return declared + [["_padding", missing, False]] * bool(missing)


def move_to_scratch(program: Json) -> None:
    moved, scalars = spared(program), header_type(program, "scalars")
    for reference in list(references(program)):
        if tuple(reference) in moved:
            reference[0] = SCRATCH
    scratch = [field for field in scalars["fields"] if ("scalars", field[0]) in moved]
    scalars["fields"] = whole_bytes([field for field in scalars["fields"] if field not in scratch])
    kinds, headers = program["header_types"], program["headers"]
    kinds.append({"name": SCRATCH, "id": len(kinds), "fields": whole_bytes(scratch)})
    headers.append({"name": SCRATCH, "id": len(headers), "header_type": SCRATCH, "metadata": False})


def share_keys(program: Json) -> None:
    scalars = header_type(program, "scalars")
    widths = {
        field[0]: field[1] for field in scalars["fields"] if re.fullmatch(r"key_\d+", field[0])
    }
    # By width and place in a key, the temporary that stays.
    kept: dict[tuple[int, int], str] = {}
    replaced = {}
    for table in (table for control in program["pipelines"] for table in control["tables"]):
        own = [name for _, name in references(table["key"]) if name in widths]
        for place, name in enumerate(own):
            replaced[name] = kept.setdefault((widths[name], place), name)
    for reference in list(references(program)):
        if reference[0] == "scalars":
            reference[1] = replaced.get(reference[1], reference[1])
    scalars["fields"] = [f for f in scalars["fields"] if replaced.get(f[0], f[0]) == f[0]]


def drop_unused_intrinsics(program: Json) -> None:
    """BMv2 finds each optional field by its alias."""
    aliases, standard = program["field_aliases"], header_type(program, "standard_metadata")
    unused = {tuple(field) for _, field in aliases} - fields(program)
    program["field_aliases"] = [alias for alias in aliases if tuple(alias[1]) not in unused]
    dropped = {name for _, name in unused} | {"_padding"}
    standard["fields"] = whole_bytes([f for f in standard["fields"] if f[0] not in dropped])


compiled = json.load(sys.stdin)
share_keys(compiled)
move_to_scratch(compiled)
drop_unused_intrinsics(compiled)
print(json.dumps(compiled, separators=(",", ":")))
