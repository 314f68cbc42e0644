"""Planning, beside LEMON and petgraph."""

import json
import subprocess
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path

from .. import ROOT
from .timing import Run, random_network, scratch, timed


def run() -> Iterator[str]:
    gabriel = scratch("gabriel-500.json")
    source = files("topohub") / "data/gabriel/500/0.json"
    timed("convert", source, "--cost", "distance", "-o", gabriel)
    small, large = random_network(500), random_network(5000)

    seconds = {network: plan(network, 9).seconds for network in (gabriel, small)}
    for network, ours in seconds.items():
        peer = lemon(network)
        alone = plan(network, 9, ("taskset", "-c", "0")).seconds
        yield (
            f"{network.stem}: LEMON {peer:.2f} s; spdp {ours * 1e3:.0f} ms: {peer / ours:.0f}x; "
            f"on one core {alone * 1e3:.0f} ms: {peer / alone:.0f}x"
        )
    yield from per_destination("germany50", gabriel, small)
    after = plan(large, 1)
    growth = after.seconds / seconds[small]
    yield f"{large.stem}: {after.seconds:.1f} s, {after.mebibytes:.0f} MiB; {growth:.0f}x of 500"


def plan(network: Path, repeats: int, prefix: tuple[str, ...] = ()) -> Run:
    """The median run."""
    runs = [timed("plan", network, "--summary", prefix=prefix) for _ in range(repeats)]
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def lemon(network: Path) -> float:
    program = scratch("lemon")
    if not program.exists():
        source = Path(__file__).with_name("lemon.cpp")
        subprocess.run(["g++", "-O2", "-w", source, "-llemon", "-o", program], check=True)
    spec = json.loads(network.read_text())
    number = {name: index for index, name in enumerate(spec["switches"])}
    links = [f"{number[k['a']]} {number[k['b']]} {round(k['cost'])}" for k in spec["links"]]
    text = "\n".join([str(len(number)), *links])
    return float(subprocess.check_output([program], input=text, text=True).split()[0])


def per_destination(*networks: object) -> Iterator[str]:
    command = ["cargo", "bench", "--quiet", "--offline", "--bench", "dijkstra", "--"]
    command += map(str, networks)
    output = subprocess.check_output(command, cwd=ROOT / "control/schemes", text=True)
    times: dict[str, dict[str, float]] = {}
    for name, method, micros in (line.split("\t") for line in output.splitlines()):
        times.setdefault(Path(name).stem, {})[method] = float(micros)
    for name, methods in times.items():
        peer = methods.pop("petgraph")
        ratios = ", ".join(f"{method} {micros / peer:.2f}x" for method, micros in methods.items())
        yield f"{name}, one destination: petgraph's Dijkstra {peer:.1f} us; {ratios}"
