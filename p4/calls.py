"""Turns the keyless tables that p4c wraps plain statements in into direct calls of their actions.

BMv2 takes a lock and makes a lookup for every table, even one without a key.

Reads p4c's JSON from standard input, and prints the new one.
"""

import json
import sys
from typing import Any

Json = dict[str, Any]


def as_call(table: Json) -> Json | None:
    default, following = table["default_entry"], set(table["next_tables"].values())
    if table["key"] or not default["action_const"] or default["action_data"] or len(following) > 1:
        return None
    call = {"action_id": default["action_id"], "next_node": following.pop()}
    return {"name": table["name"], "id": table["id"]} | call


program = json.load(sys.stdin)
for control in program["pipelines"]:
    control["action_calls"] = [call for call in map(as_call, control["tables"]) if call]
    control["tables"] = [table for table in control["tables"] if not as_call(table)]
print(json.dumps(program, separators=(",", ":")))
