"""Linux machines as network namespaces, with interfaces as Linux makes them."""

import contextlib
import json
import os
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path

from twinpath_lab.namespaces import network_of
from twinpath_lab.programs import Json, LabError, Process, binary, wait_for

LAN_GATEWAYS = {"north": "10.1.0.1", "south": "10.2.0.1"}
HOSTS = {"north": "10.1.0.2", "south": "10.2.0.2"}


class Box:
    def __init__(self) -> None:
        self.processes = [Process("unshare", "--net", "sleep", "infinity")]
        self.pid = self.processes[0].child.pid
        own = os.readlink("/proc/thread-self/ns/net")
        wait_for(lambda: os.readlink(f"/proc/{self.pid}/ns/net") != own, "a network namespace")
        self.inside = ["nsenter", "--net", "--target", str(self.pid)]
        self.run("ip link set lo up")

    def run(self, script: str) -> str:
        done = subprocess.run([*self.inside, "bash", "-ec", script], capture_output=True, text=True)
        if done.returncode != 0:
            raise LabError(f"{script}: {done.stderr}{done.stdout}")
        return done.stdout

    def start(self, *command: object) -> Process:
        self.processes.append(Process(*self.inside, *command))
        return self.processes[-1]

    def socket(self, kind: int, family: int = socket.AF_INET, protocol: int = 0) -> socket.socket:
        with network_of(self.pid):
            return socket.socket(family, kind, protocol)

    def cable(self, name: str, other: "Box", other_name: str) -> None:
        self.run(f"ip link add {name} up type veth peer {other_name} netns {other.pid}")
        other.run(f"ip link set {other_name} up")

    def counters(self) -> Json:
        """Those of the kernel's IP stack."""
        counters: Json = json.loads(self.run("nstat --ignore --noupdate --zeros --json"))["kernel"]
        return counters

    def close(self) -> None:
        for process in self.processes:
            process.kill()


class Sites:
    """Two sites. Each has a box, and on the box's `lan0` a host."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self.stack = stack
        self.boxes = {site: self.new_box() for site in HOSTS}
        self.hosts = {site: self.new_box() for site in HOSTS}
        self.nodes: dict[str, Process] = {}
        for site, host in self.hosts.items():
            self.boxes[site].cable("lan0", host, "eth0")
            host.run(f"ip address add {HOSTS[site]}/24 dev eth0")
            host.run(f"ip route add default via {LAN_GATEWAYS[site]}")

    def new_box(self) -> Box:
        return self.stack.enter_context(contextlib.closing(Box()))

    def link_directly(self) -> Json:
        """Gives the boxes two links and a cable for the controller, and gives the network."""
        north, south = self.boxes.values()
        for name in ("link0", "link1", "control"):
            north.cable(name, south, name)
        north.run("ip address add 192.0.2.1/24 dev control")
        south.run("ip address add 192.0.2.2/24 dev control")
        interfaces = {"1": "lan0", "2": "link0", "3": "link1"}
        return {
            "switches": {
                "north": {"interfaces": dict(interfaces)},
                "south": {"interfaces": dict(interfaces), "address": "192.0.2.2:9559"},
            },
            "links": [{"a": "north", "b": "south", "a_port": n, "b_port": n} for n in (2, 3)],
            "lans": {
                f"{site}-lan": {"switch": site, "port": 1, "gateway": f"{gateway}/24"}
                for site, gateway in LAN_GATEWAYS.items()
            },
        }

    def start_twinpath(self, file: Path, *node_flags: object) -> Process:
        """Gives the controller, which is in the north."""
        for site, box in self.boxes.items():
            self.nodes[site] = box.start(binary(), "node", file, "--switch", site, *node_flags)
        controller = self.boxes["north"].start(binary(), "run", file)
        for process in (controller, *self.nodes.values()):
            process.wait_for_log("ready\n")
        self.await_pings()
        return controller

    def await_pings(self, address: str = HOSTS["south"]) -> None:
        self.hosts["north"].run(f"ping -c 2 -i 0.05 -w 30 {address}")

    def start_iperf3(self, *flags: object, to: str, port: int) -> tuple[Process, Process]:
        """Sends from north to south. Gives the server and the client."""
        both = ["iperf3", "--port", port]
        server = self.hosts["south"].start(*both, "--server", "--one-off", "--forceflush")
        server.wait_for_log("Server listening")
        return server, self.hosts["north"].start(*both, "--client", to, *flags)

    @contextlib.contextmanager
    def iperf3(self, *flags: object, to: str = HOSTS["south"], port: int = 5201) -> Iterator[Json]:
        """The totals are there once it has ended, after the block."""
        server, client = self.start_iperf3("--json", *flags, to=to, port=port)
        totals: Json = {}
        yield totals
        client.child.wait(timeout=900)
        server.kill()
        result = json.loads(client.log())
        if "error" in result:
            raise LabError(f"iperf3: {result['error']}")
        totals |= result["end"]


@contextlib.contextmanager
def sites() -> Iterator[Sites]:
    with contextlib.ExitStack() as stack:
        yield Sites(stack)
