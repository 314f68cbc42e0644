"""Prints what is worth keeping of one of p4c's JSON files. `compile` uses it."""

import json
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def without_locations(node: Json) -> Json:
    """Source locations would change with every edit, and name the paths of the machine."""
    return {key: value for key, value in node.items() if key != "source_info"}


def usage(resources: Json) -> Json:
    """The blocks of memory that each of Tofino's stages uses."""
    stages = resources["resources"]["mau"]["mau_stages"]
    sram = [len(stage["rams"]["srams"]) for stage in stages]
    tcam = [len(stage["tcams"]["tcams"]) for stage in stages]
    return {"stages": len(stages), "sram_blocks": sram, "tcam_blocks": tcam}


kind, path = sys.argv[1:]
document = json.loads(Path(path).read_text(), object_hook=without_locations)
print(json.dumps(usage(document) if kind == "resources" else document, separators=(",", ":")))
