"""A network file's hosts, wires and switches, built in Mininet."""

import contextlib
import copy
import ipaddress
import itertools
import re
import socket
import sys
from collections.abc import Iterator
from typing import Any

from mininet.cli import CLI
from mininet.log import setLogLevel

from . import hosts
from .deployment import Deployment
from .namespaces import network_of
from .net import Net
from .programs import Json, LabError, addresses, known
from .reloading import cable, fit
from .switch import P4Switch
from .system import FABRIC_MTU, HOST_MTU
from .units import megabits
from .wires import Wire


class Fabric(Deployment):
    """`kind` is the switch to run. `mtu` is for the links to which the network gives none."""

    def __init__(
        self, network: Json, kind: str, agents: bool = True, mtu: int = FABRIC_MTU
    ) -> None:
        super().__init__(network, agents)
        self.kind, self.mtu = kind, mtu
        self.net = Net(controller=None, build=False)
        # A LAN's first host has the LAN's name.
        self.hosts: dict[str, Any] = {}
        # For each host of a LAN, the LAN's name and the host's addresses.
        self.on_lans: dict[str, tuple[str, Json]] = {}
        # One for each link of `network`.
        self.wires: list[Wire] = []
        self.cables: dict[str, Wire] = {}
        self.as_built: Json = {}

    def build(self) -> None:
        numbers = {name: number for number, name in enumerate(self.network["switches"], 1)}
        for name, spec in self.network["switches"].items():
            # Whatever the file says, the lab's switches are on its own loopback.
            count = len(addresses(spec)) or 1
            ways = [f"127.0.0.{way}:{9560 + numbers[name]}" for way in range(1, count + 1)]
            spec["address"] = ways if count > 1 else ways[0]
            target = self.network.get("targets", {}).get(spec.get("target"))
            if target and target["kind"] != "bmv2":
                print(f"{name}: an embedded stand-in for {target['kind']}", file=sys.stderr)
            options = {"cls": P4Switch, "kind": self.kind, "spec": spec, "target": target}
            self.switches[name] = self.net.addSwitch(self.node_name(name), **options)
        for link in self.network["links"]:
            wire = self.net.addLink(
                self.switches[link["a"]],
                self.switches[link["b"]],
                port1=link["a_port"],
                port2=link["b_port"],
                intfName1=f"s{numbers[link['a']]}-eth{link['a_port']}",
                intfName2=f"s{numbers[link['b']]}-eth{link['b_port']}",
                cls=Wire,
                delay=link.get("delay"),
                bw=megabits(link.get("bandwidth")),
                mtu=link.get("mtu", self.mtu),
            )
            self.wires.append(wire)
            self.cables[cable(link)] = wire
        for spec in self.network["hosts"].values():
            spec.setdefault("ip6", self.free_ip6(numbers[spec["switch"]]))
        for number, (name, spec) in enumerate(hosts.attached(self.network).items(), 1):
            port = f"s{numbers[spec['switch']]}-eth{spec['port']}"
            self.add_host(name, spec, f"h{number}-eth0", port)
        self.net.built = True

    def start_switches(self) -> None:
        super().start_switches()
        self.as_built = copy.deepcopy(self.network)

    def replace(self, network: Json) -> None:
        """Writes another network file for the same hosts, wires and switches."""
        fit(network, self.as_built)
        self.network = network
        self.wires = [self.cables[cable(link)] for link in network["links"]]
        self.save()

    def free_ip6(self, switch_number: int) -> str:
        """The address that `twinpath lab` would give a host."""
        given = [spec["ip6"] for spec in self.network["hosts"].values() if "ip6" in spec]
        given += [
            lan["gateway6"] for lan in self.network.get("lans", {}).values() if "gateway6" in lan
        ]
        taken = {ipaddress.ip_interface(address).ip for address in given}
        subnet = ipaddress.ip_address(f"fd00:{switch_number:x}::")
        return next(f"{subnet + n}/64" for n in itertools.count(1) if subnet + n not in taken)

    def node_name(self, name: str) -> str:
        """A name that can be typed at Mininet's prompt."""
        name = re.sub(r"\W", "_", name, flags=re.ASCII)
        while name in self.net:
            name += "_"
        return name

    def add_host(self, name: str, spec: Json, interface: str, switch_interface: str) -> None:
        host = self.new_host(name)
        switch = self.switches[spec["switch"]]
        names = {"intfName1": interface, "intfName2": switch_interface}
        mac = spec.get("mac") or self.net.randMac()
        link = self.net.addLink(host, switch, port2=spec["port"], addr1=mac, **names)
        if "mtu" in spec:
            for end in (link.intf1, link.intf2):
                end.node.cmd(f"ip link set {end} mtu {spec['mtu']}")
        if "gateway" in spec:
            self.on_lans[name] = name, hosts.on_lan(spec, 0)
            hosts.bridge(host, interface, self.on_lans[name][1], spec)
        else:
            host.params["route"] = hosts.routes(interface, spec)
            hosts.configure(host, interface, spec, hosts.attached(self.network).values())

    def new_host(self, name: str) -> Any:
        self.hosts[name] = self.net.addHost(self.node_name(name))
        hosts.prepare(self.hosts[name])
        return self.hosts[name]

    def join(self, lan: str, name: str) -> Any:
        """Plugs a new host into a LAN's bridge. It has the next free address of each family."""
        spec = self.network.get("lans", {})[known("LAN", lan, self.network.get("lans", {}))]
        if name in self.hosts:
            raise LabError(f"the lab already has a host {name!r}", 2)
        own = hosts.on_lan(spec, sum(other == lan for other, _ in self.on_lans.values()))
        self.on_lans[name], host = (lan, own), self.new_host(name)
        near, far = "eth0", f"port{len(self.hosts)}"
        self.net.addLink(host, self.hosts[lan], intfName1=near, intfName2=far)
        mtu = spec.get("mtu", HOST_MTU)
        self.hosts[lan].cmd(f"ip link set {far} mtu {mtu} master {hosts.BRIDGE}")
        host.setIP(own["ip"])
        host.params["route"] = hosts.routes(near, own, spec)
        host.cmd(f"ip link set {near} mtu {mtu}; {host.params['route']}")
        return host

    def spec_of(self, host: str) -> Json:
        """A host's switch, port and addresses."""
        return self.on_lans[host][1] if host in self.on_lans else self.network["hosts"][host]

    def wire(self, a: str, b: str) -> Wire:
        links = zip(self.network["links"], self.wires, strict=True)
        return next(wire for link, wire in links if {link["a"], link["b"]} == {a, b})

    def host_on(self, switch: str) -> str:
        return str(next(name for name in self.hosts if self.spec_of(name)["switch"] == switch))

    def address(self, host: str, ipv6: bool = False) -> str:
        if ipv6 and "ip6" not in self.spec_of(host):
            raise LabError(f"the LAN of {host!r} has no `gateway6`", 2)
        return str(self.spec_of(host)["ip6"].split("/")[0] if ipv6 else self.hosts[host].IP())

    def socket(self, host: str, kind: int = socket.SOCK_DGRAM, ipv6: bool = False) -> socket.socket:
        with network_of(self.hosts[host].pid):
            return socket.socket(socket.AF_INET6 if ipv6 else socket.AF_INET, kind)

    def host_port(self, name: str) -> tuple[P4Switch, int]:
        """The switch and the port that a host is cabled to."""
        spec = self.spec_of(name)
        return self.switches[spec["switch"]], spec["port"]

    def plug_host(self, name: str, is_plugged: bool) -> None:
        """Takes the carrier from a host's switch, or gives it back."""
        ends = self.hosts[name].name, self.host_port(name)[0].name
        self.net.configLinkStatus(*ends, "up" if is_plugged else "down")

    def prompt(self) -> None:
        for name, host in self.hosts.items():
            own = ", ".join(filter(None, map(self.spec_of(name).get, ("ip", "ip6"))))
            print(f"{host.name} ({own}) is on {self.host_port(name)[0].name}", file=sys.stderr)
        print(f"the network file is {self.file}", file=sys.stderr)
        log = self.start_controller().log_path
        print(f"`sh cat {log}` shows the controller's log", file=sys.stderr)
        setLogLevel("output")
        CLI(self.net, stdin=sys.stdin)

    def stop(self) -> None:
        super().stop()
        self.net.stop()

    def abandon(self) -> None:
        """Ends the processes, and leaves the interfaces to go with their namespace."""
        self.kill_all()
        for node in self.net.values():
            node.terminate()


@contextlib.contextmanager
def running(
    network: Json, kind: str, controller: bool = True, agents: bool = True, mtu: int = FABRIC_MTU
) -> Iterator[Fabric]:
    """Runs a network in the calling thread's own network namespace. `Lab` makes a new one."""
    fabric = Fabric(network, kind, agents, mtu)
    try:
        fabric.build()
        fabric.start_switches()
        if controller:
            fabric.start_controller()
        yield fabric
    finally:
        fabric.stop()
