"""A pipeline with a user's own controls, and the entries for their tables."""

import hashlib
import json
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from .programs import Json, LabError, complaint, twinpath

COMPILER = "p4c-bm2-ss"
TARGET = "own-p4"

# A file such as s1-runtime.json, or the `table_entries` of one.
Entries = str | Path | Sequence[Json]


def compiled(source: Path, folder: Path) -> tuple[Path, Path]:
    """Gives p4c's JSON and its P4Info."""
    if not shutil.which(COMPILER):
        fix = "install p4c from https://github.com/p4lang/p4c, or give its JSON and `p4info=`"
        raise LabError(f"{COMPILER} is not on PATH: {fix}", 2)
    if (written := twinpath("p4", folder / "p4")).returncode != 0:
        raise LabError(complaint(written.stderr))
    program, p4info = folder / "own.json", folder / "own.p4info.txtpb"
    flags = [f"-I{folder / 'p4'}", "-o", str(program), "--p4runtime-files", str(p4info)]
    result = subprocess.run([COMPILER, *flags, source], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        raise LabError(f"{source} does not compile:\n{result.stderr.strip()}", 2)
    return program, p4info


def target(p4: Path, p4info: Path | None, folder: Path) -> Json:
    """The entry for a network file's `targets`."""
    if p4info is None and p4.suffix == ".json":
        raise LabError(f"{p4} needs its P4Info too: give that as `p4info=`", 2)
    program, p4info = (p4, p4info) if p4info else compiled(p4, folder)
    return {"kind": "bmv2", "p4info": str(p4info.absolute()), "pipeline": str(program.absolute())}


def with_target(network: Json, own: Json) -> Json:
    """Each switch that has no target gets this one."""
    switches = {name: {"target": TARGET} | spec for name, spec in network["switches"].items()}
    return network | {"targets": network.get("targets", {}) | {TARGET: own}, "switches": switches}


def with_entries(network: Json, switch: str, entries: Entries, folder: Path) -> Json:
    if isinstance(entries, str | Path):
        file = Path(entries).absolute()
    else:
        # Other entries get another file, so those in use stay if these are refused.
        text = json.dumps({"table_entries": list(entries)})
        file = folder / f"entries-{hashlib.sha256(text.encode()).hexdigest()[:8]}.json"
        file.write_text(text)
    spec = network["switches"][switch] | {"entries": str(file)}
    return network | {"switches": network["switches"] | {switch: spec}}
