"""FRR in the place of a fabric's switches: OSPF with BFD, on the same wires and hosts."""

import contextlib
import ipaddress
import json
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

from twinpath_lab.fabric import Fabric
from twinpath_lab.programs import Process, wait_for
from twinpath_lab.system import ip_batch

from ..frames import GATEWAY_MAC

# It has no SPF or LSA delay, and BFD has twinpath's default of 10 ms x 3.
BFDD = """bfd
 profile fast
  transmit-interval 10
  receive-interval 10
  detect-multiplier 3
"""
OSPFD = """router ospf
 ospf router-id {router_id}
 timers throttle spf 0 0 0
 timers throttle lsa all 0
 timers lsa min-arrival 0
"""
LINK = """interface {name}
 ip ospf area 0
 ip ospf network point-to-point
 ip ospf cost {cost}
 ip ospf dead-interval minimal hello-multiplier 4
 ip ospf bfd
 ip ospf bfd profile fast
"""
HOST = "interface {name}\n ip ospf area 0\n ip ospf passive\n"
LINK_ADDRESSES = ipaddress.IPv4Address("172.16.0.0")


class Router:
    """A network namespace, with folders of its own for FRR's files."""

    def __init__(self, router_id: str) -> None:
        mounts = "mount -t tmpfs tmpfs /run; mount -t tmpfs tmpfs /var/tmp; mkdir -m 777 /run/frr"
        script = f"{mounts}; echo 1 > /proc/sys/net/ipv4/ip_forward; echo up; exec sleep infinity"
        self.processes = [Process("unshare", "--net", "--mount", "sh", "-ec", script)]
        self.processes[0].wait_for_log("up")
        self.pid = self.processes[0].child.pid
        self.enter = ["nsenter", "--net", "--mount", "--target", str(self.pid)]
        self.ospfd = OSPFD.format(router_id=router_id)
        self.interfaces: list[str] = []
        self.links = 0

    def run(self, *command: str, stdin: str = "") -> str:
        return subprocess.check_output([*self.enter, *command], input=stdin, text=True)

    def take(self, name: str, *addresses: str) -> None:
        ip_batch(f"link set {name} netns {self.pid}")
        self.interfaces.append(name)
        commands = [f"address add {address} dev {name}" for address in addresses]
        self.run("ip", "-batch", "-", stdin="\n".join([*commands, f"link set {name} up"]))

    def start(self) -> None:
        self.start_daemons({"bfdd": BFDD, "ospfd": self.ospfd})

    def start_daemons(self, configs: dict[str, str], wrapper: Sequence[str] = ()) -> None:
        """Starts zebra and then these, each as the arguments of the command `wrapper`."""
        folder = Path(f"/proc/{self.pid}/root/run/frr")
        for daemon, config in ({"zebra": ""} | configs).items():
            (folder / f"{daemon}.conf").write_text(config)
            flags = ["--config_file", f"/run/frr/{daemon}.conf", "--vty_port", 0]
            self.processes.append(Process(*self.enter, *wrapper, f"/usr/lib/frr/{daemon}", *flags))
            self.processes[-1].wait_for((folder / f"{daemon}.vty").exists, daemon)

    def has_all_neighbours(self) -> bool:
        """BFD starts slowly, and a session counts only once it has reached its interval."""
        peers = json.loads(self.run("vtysh", "-d", "bfdd", "-c", "show bfd peers json"))
        fast = [p for p in peers if p["status"] == "up" and p["remote-transmit-interval"] == 10]
        return len(fast) == self.links

    def stop(self) -> None:
        for name in self.interfaces:
            self.run("ip", "link", "set", name, "netns", "1")
        for process in self.processes:
            process.kill()


def wait_for_neighbours(*routers: Router) -> None:
    for router in routers:
        wait_for(router.has_all_neighbours, "BFD's sessions", 60)


@contextlib.contextmanager
def routers(fabric: Fabric) -> Iterator[dict[str, Router]]:
    """Stops twinpath, and gives each switch's interfaces to a Linux router."""
    fabric.kill_controller()
    made: dict[str, Router] = {}
    try:
        for name, switch in fabric.switches.items():
            fabric.kill_agent(name)
            switch.stop()
            made[name] = Router(switch.spec["ip"])
        for index, link in enumerate(fabric.network["links"]):
            for side, end in enumerate("ab", 1):
                router = made[link[end]]
                name = fabric.switches[link[end]].cabled()[link[f"{end}_port"]]
                router.take(name, f"{LINK_ADDRESSES + 4 * index + side}/30")
                router.ospfd += LINK.format(name=name, cost=round(link["cost"]))
                router.links += 1
        for host in fabric.network["hosts"].values():
            router = made[host["switch"]]
            name = fabric.switches[host["switch"]].cabled()[host["port"]]
            subnet = ipaddress.IPv4Interface(host["ip"]).network
            ip_batch(f"link set {name} address {GATEWAY_MAC.hex(':')}")
            router.take(name, f"{subnet[-2]}/{subnet.prefixlen}", "169.254.0.1/32 scope link")
            router.ospfd += HOST.format(name=name)
        for router in made.values():
            router.start()
        wait_for_neighbours(*made.values())
        yield made
    finally:
        for router in made.values():
            router.stop()
