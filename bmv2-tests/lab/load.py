"""Heavy traffic from iperf3, as a user would send it."""

import contextlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from twinpath_lab.fabric import Fabric
from twinpath_lab.programs import LabError, Process

# TCP takes what the path gives, and UDP is sent as fast as the host can.
FLAGS = {"tcp": [], "udp": ["--udp", "--bitrate", "0", "--length", "1400"]}


@dataclass
class Load:
    """The rates are there after the block."""

    sent_mbit: float = 0.0
    received_mbit: float = 0.0


@contextlib.contextmanager
def loaded(
    fabric: Fabric, source: str, to: str, protocol: str, seconds: int, ipv6: bool = False
) -> Iterator[Load]:
    """Loads the path between two switches' hosts, and waits for the end when the block is left."""

    def iperf3(switch: str, *flags: object) -> Process:
        pid = fabric.hosts[fabric.host_on(switch)].pid
        return Process("nsenter", "--net", "--target", pid, "iperf3", *flags)

    load, address = Load(), fabric.address(fabric.host_on(to), ipv6)
    started = [iperf3(to, "--server", "--one-off", "--forceflush")]
    try:
        started[0].wait_for_log("Server listening")
        client = iperf3(source, "--client", address, "--time", seconds, "--json", *FLAGS[protocol])
        started.append(client)
        yield load
        client.child.wait(timeout=seconds + 60)
        result = json.loads(client.log())
        if "error" in result:
            raise LabError(f"iperf3: {result['error']}")
        load.sent_mbit = result["end"]["sum_sent"]["bits_per_second"] / 1e6
        load.received_mbit = result["end"]["sum_received"]["bits_per_second"] / 1e6
    finally:
        for process in started:
            process.kill()


class Steal:
    """The share of the CPU time that a hypervisor has taken since this was made."""

    def __init__(self) -> None:
        self.before = self.read()

    @staticmethod
    def read() -> list[int]:
        return [int(word) for word in Path("/proc/stat").read_text().split(maxsplit=9)[1:9]]

    def __str__(self) -> str:
        spent = [after - before for before, after in zip(self.before, self.read(), strict=True)]
        return f"steal {100 * spent[7] / max(1, sum(spent)):.0f}%"
