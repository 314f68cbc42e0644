"""One switch: how fast the controller writes to it beside finsy, and how fast it forwards."""

import asyncio
import json
import logging
import os
import statistics
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from unittest import mock

import finsy
from twinpath_lab.programs import is_listening, start_controller, start_switch

from .. import frames
from ..bench import SPEC, bench, entities
from ..runtime import BMV2_JSON, P4INFO, entry
from .timing import scratch

PREFIXES = [f"11.{number >> 8}.{number & 255}.0/24" for number in range(20_000)]
MAC = "02:00:00:00:01:01"
FLOOD_SECONDS = 3


def writes(kind: str) -> Iterator[str]:
    def rate(batch: int | None) -> float:
        switch = start_switch(kind, SPEC, {})
        try:
            switch.wait_for(lambda: is_listening(SPEC["address"]), "the switch to listen")
            return asyncio.run(finsy_rate(batch)) if batch else controller_rate()
        finally:
            switch.kill()

    # finsy warns that BMv2 has no gNMI.
    logging.getLogger("finsy").setLevel(logging.ERROR)
    for batch in (None, 100, 250, 1000, 5000, 20_000):
        name = f"finsy, {batch} at a time" if batch else "twinpath run"
        yield f"{name}: {statistics.median(rate(batch) for _ in range(3)):,.0f} entries a second"


def controller_rate() -> float:
    """From the start of the first batch of prefixes to the start of the batch after the last."""
    network = scratch("prefixes.json")
    spec = {"switches": {"s1": SPEC, "absent": {}}, "links": [{"a": "s1", "b": "absent"}]}
    hosts = {"h1": {"switch": "s1", "mac": MAC, "prefixes": PREFIXES}}
    network.write_text(json.dumps(spec | {"hosts": hosts}))
    with mock.patch.dict(os.environ, TWINPATH_LOG="twinpath=debug"):
        controller = start_controller(network, "--log-format", "json")
    try:
        controller.wait_for_log("new routes for")
    finally:
        controller.kill()
    log = [json.loads(line) for line in controller.log().splitlines()]
    batches = [line for line in log if line["message"] == "writing"]
    large = [index for index, line in enumerate(batches) if line["updates"] > 20]
    first, after = large[0], large[-1] + 1
    start, end = (datetime.fromisoformat(batches[index]["timestamp"]) for index in (first, after))
    written: int = sum(line["updates"] for line in batches[first:after])
    return written / (end - start).total_seconds()


async def finsy_rate(batch: int) -> float:
    mac = int(MAC.replace(":", ""), 16)
    wanted = [entry("prefix", {"address": net}, "local", port=1, mac=mac) for net in PREFIXES]
    options = finsy.SwitchOptions(p4info=P4INFO, p4blob=BMV2_JSON, device_id=SPEC["device_id"])
    async with finsy.Switch("s1", SPEC["address"], options) as switch:
        started = time.perf_counter()
        for start in range(0, len(wanted), batch):
            await switch.insert(wanted[start : start + batch])
        return len(wanted) / (time.perf_counter() - started)


def packets(kind: str) -> Iterator[str]:
    rates = {each: forwarding_rate(each) for each in dict.fromkeys([kind, "embedded"])}
    for each, rate in rates.items():
        yield f"{each}: {rate:,.0f} packets a second ({rate / rates[kind]:.1f}x)"


def forwarding_rate(kind: str) -> float:
    """A host floods the switch, which marks each packet and routes it. What leaves is counted."""
    frame, arrived = frames.ipv4("10.0.2.1"), Path("/sys/class/net/bench2/statistics/rx_packets")
    with bench(kind) as rig:
        rig.program(entities())
        before, end = int(arrived.read_text()), time.perf_counter() + FLOOD_SECONDS
        while time.perf_counter() < end:
            for _ in range(100):
                rig.sockets[1].send(frame)
        return (int(arrived.read_text()) - before) / FLOOD_SECONDS
