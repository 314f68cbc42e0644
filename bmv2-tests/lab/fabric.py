"""A twinpath network in Mininet: hosts, switches, their agents, wires and the controller."""

import contextlib
import ipaddress
import itertools
import json
import re
import socket
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mininet.cli import CLI
from mininet.log import error, setLogLevel
from mininet.net import Mininet
from mininet.node import Switch

from .programs import Json, Process, by_port_id, start_agent, start_controller, start_switch
from .sandbox import network_of
from .wires import FABRIC_MTU, Wire, ip_batch, replace_nft_table, veth_pair

# The lab's agents take this port, or the nearest one below it that is free.
AGENT_PORT = 254
# The fabric answers for any gateway, so these need not be anyone's addresses.
GATEWAY, GATEWAY6 = "169.254.0.1", "fe80::1"
# A host's addresses are ready at once, and it sends no multicast once its link is up.
QUIET_IPV6 = {
    "disable_ipv6": 0,
    "accept_dad": 0,
    "router_solicitations": 0,
    "mldv2_unsolicited_report_interval": 1,
    "keep_addr_on_down": 1,
}


class P4Switch(Switch):
    """simple_switch_grpc or the embedded switch. `switch s1 stop` kills it."""

    def __init__(
        self, name: str, kind: str, spec: Json, target: Json | None, **options: Any
    ) -> None:
        super().__init__(name, dpid="1", **options)
        self.kind, self.spec, self.target = kind, spec, target
        self.process: Process | None = None
        self.is_reachable = True
        # The switch's end of its agent's veth, and the agent's.
        self.agent_wire: tuple[str, str] | None = None

    def cabled(self) -> dict[int, str]:
        """The interfaces of its links and hosts, by port."""
        return {port: intf.name for port, intf in self.intfs.items() if intf.link}

    def free_agent_port(self) -> int:
        renumbered = self.spec.get("port_ids", {})
        taken = {self.spec["cpu_port"], *self.cabled(), *map(int, renumbered), *renumbered.values()}
        return next(port for port in range(AGENT_PORT, -1, -1) if port not in taken)

    def start(self, controllers: object = None) -> None:
        if self.process is None:
            cabled = self.cabled()
            if self.agent_wire:
                cabled[self.spec["agent_port"]] = self.agent_wire[0]
            self.process = start_switch(self.kind, self.spec, cabled, self.target)

    def stop(self, deleteIntfs: bool = False) -> None:
        if self.process is not None:
            self.process.kill()
            self.process = None

    def set_reachable(self, is_reachable: bool) -> None:
        """Passes or silently drops all that goes to and from its gRPC port."""
        port = self.spec["address"].rsplit(":", 1)[1]
        rules = f"tcp dport {port} drop; tcp sport {port} drop"
        chain = f"chain grpc {{ type filter hook input priority 0; {rules}\n}}\n"
        replace_nft_table(f"ip grpc{port}", "" if is_reachable else chain)
        self.is_reachable = is_reachable

    def addIntf(self, intf: Any, port: int | None = None, **options: Any) -> None:
        # Mininet gives `lo` port 0, which a network file may use.
        if intf.name != "lo":
            super().addIntf(intf, port=port, **options)


class Net(Mininet):
    def configLinkStatus(self, src: str, dst: str, status: str) -> None:
        """`link a b down`, without setting any switch's interface down."""
        links = self.linksBetween(self[src], self[dst]) if src in self and dst in self else []
        if not links:
            error(f"there is no link between {src} and {dst}\n")
        for link in links:
            if not isinstance(link, Wire):
                link.intf1.ifconfig(status)
                link.intf1.node.cmd(link.intf1.node.params["route"])
            elif status == "down":
                link.unplug()
            else:
                link.restore()


# Skips Mininet's own start-up, which changes the whole machine's kernel limits.
Mininet.inited = True


class Fabric:
    """`network` is a network file as `twinpath convert --format json` writes it.

    `mtu` is for the links to which that gives none.
    """

    def __init__(
        self, network: Json, kind: str, agents: bool = True, mtu: int = FABRIC_MTU
    ) -> None:
        self.network = network
        self.mtu = mtu
        self.has_agents = agents
        self.agents: dict[str, Process] = {}
        self.net = Net(controller=None, build=False)
        self.controller: Process | None = None
        self.file = Path(tempfile.mkdtemp()) / "network.json"
        self.switches: dict[str, P4Switch] = {}
        self.hosts: dict[str, Any] = {}
        self.wires: list[Wire] = []
        self.kind = kind

    def build(self) -> None:
        numbers = {name: number for number, name in enumerate(self.network["switches"], 1)}
        for name, spec in self.network["switches"].items():
            # Whatever the file says, the lab's switches are on its own loopback.
            spec["address"] = f"127.0.0.1:{9560 + numbers[name]}"
            target = self.network.get("targets", {}).get(spec.get("target"))
            if target and target["kind"] != "bmv2":
                print(f"{name}: an embedded stand-in for {target['kind']}", file=sys.stderr)
            options = {"cls": P4Switch, "kind": self.kind, "spec": spec, "target": target}
            self.switches[name] = self.net.addSwitch(self.node_name(name), **options)
        for index, link in enumerate(self.network["links"]):
            wire = self.net.addLink(
                self.switches[link["a"]],
                self.switches[link["b"]],
                port1=link["a_port"],
                port2=link["b_port"],
                intfName1=f"s{numbers[link['a']]}-eth{link['a_port']}",
                intfName2=f"s{numbers[link['b']]}-eth{link['b_port']}",
                cls=Wire,
                index=index,
                mtu=link.get("mtu", self.mtu),
            )
            self.wires.append(wire)
        for number, (name, spec) in enumerate(self.network["hosts"].items(), 1):
            port = f"s{numbers[spec['switch']]}-eth{spec['port']}"
            spec.setdefault("ip6", self.free_ip6(numbers[spec["switch"]]))
            self.add_host(name, spec, f"h{number}-eth0", port)
        for name, switch in self.switches.items():
            self.wire_agent(switch, numbers[name])
        self.net.built = True
        self.save()

    def free_ip6(self, switch_number: int) -> str:
        """The address that `twinpath lab` would give a host."""
        given = [spec["ip6"] for spec in self.network["hosts"].values() if "ip6" in spec]
        taken = {ipaddress.ip_interface(address).ip for address in given}
        subnet = ipaddress.ip_address(f"fd00:{switch_number:x}::")
        return next(f"{subnet + n}/64" for n in itertools.count(1) if subnet + n not in taken)

    def wire_agent(self, switch: P4Switch, number: int) -> None:
        """Each BMv2 switch gets an agent port. A Tofino gets none that its file lacks."""
        is_bmv2 = not switch.target or switch.target["kind"] == "bmv2"
        if self.has_agents and is_bmv2:
            switch.spec.setdefault("agent_port", switch.free_agent_port())
        if self.has_agents and "agent_port" in switch.spec:
            switch.agent_wire = (f"s{number}-agent", f"ag{number}")
            veth_pair(*switch.agent_wire)

    def node_name(self, name: str) -> str:
        """A name that can be typed at Mininet's prompt."""
        name = re.sub(r"\W", "_", name, flags=re.ASCII)
        while name in self.net:
            name += "_"
        return name

    def add_host(self, name: str, spec: Json, interface: str, switch_interface: str) -> None:
        route = f"ip route replace default via {GATEWAY} dev {interface} onlink"
        route += f"; ip -6 route replace default via {GATEWAY6} dev {interface}"
        host = self.hosts[name] = self.net.addHost(self.node_name(name), route=route)
        settings = [f"echo {v} > /proc/sys/net/ipv6/conf/default/{k}" for k, v in QUIET_IPV6.items()]
        host.cmd("; ".join([*settings, "ip link set lo up"]))
        switch = self.switches[spec["switch"]]
        names = {"intfName1": interface, "intfName2": switch_interface}
        mac = spec.get("mac") or self.net.randMac()
        self.net.addLink(host, switch, port2=spec["port"], addr1=mac, **names)
        host.setIP(spec["ip"])
        host.cmd(f"ip address add {spec['ip6']} dev {interface}")
        host.cmd(f"ethtool -K {interface} tx off rx off sg off tso off gso off gro off; {route}")
        for prefix in spec.get("prefixes", []):
            if ipaddress.ip_network(prefix).prefixlen > 0:
                host.cmd(f"ip route add local {prefix} dev lo")

    def save(self) -> None:
        self.file.write_text(json.dumps(self.network))

    def start_controller(self, *flags: object, wait: bool = True) -> Process:
        if self.controller is None:
            self.controller = start_controller(self.file, *flags)
        if wait:
            self.controller.wait_for_log("ready\n")
            for agent in self.agents.values():
                agent.wait_for_log("ready\n")
        return self.controller

    def start_agent(self, name: str) -> Process:
        switch = self.switches[name]
        if name not in self.agents:
            assert switch.agent_wire, f"switch {name} has no agent port"
            ports = by_port_id(switch.spec, switch.cabled())
            self.agents[name] = start_agent(self.file, name, switch.agent_wire[1], ports)
        return self.agents[name]

    def kill_agent(self, name: str) -> None:
        if name in self.agents:
            self.agents.pop(name).kill()

    def kill_controller(self) -> None:
        if self.controller is not None:
            self.controller.kill()
            self.controller = None

    def wire(self, a: str, b: str) -> Wire:
        links = zip(self.network["links"], self.wires, strict=True)
        return next(wire for link, wire in links if {link["a"], link["b"]} == {a, b})

    def host_on(self, switch: str) -> str:
        return str(next(n for n, h in self.network["hosts"].items() if h["switch"] == switch))

    def address(self, host: str, ipv6: bool = False) -> str:
        return str(self.network["hosts"][host]["ip6"].split("/")[0] if ipv6 else self.hosts[host].IP())

    def socket(self, host: str, kind: int = socket.SOCK_DGRAM, ipv6: bool = False) -> socket.socket:
        with network_of(self.hosts[host].pid):
            return socket.socket(socket.AF_INET6 if ipv6 else socket.AF_INET, kind)

    def plug_host(self, name: str, is_plugged: bool) -> None:
        """Takes the carrier from a host's switch, or gives it back."""
        host, switch = self.hosts[name], self.switches[self.network["hosts"][name]["switch"]]
        self.net.configLinkStatus(host.name, switch.name, "up" if is_plugged else "down")

    def prompt(self) -> None:
        for name, spec in self.network["hosts"].items():
            host, switch = self.hosts[name], self.switches[spec["switch"]]
            print(f"{host.name} ({spec['ip']}, {spec['ip6']}) is on {switch.name}", file=sys.stderr)
        print(f"the network file is {self.file}", file=sys.stderr)
        print(f"the controller's log is {self.start_controller().log_path}", file=sys.stderr)
        setLogLevel("output")
        CLI(self.net)

    def stop(self) -> None:
        self.kill_controller()
        for name, switch in self.switches.items():
            self.kill_agent(name)
            switch.stop()
            if not switch.is_reachable:
                switch.set_reachable(True)
        wires = [switch.agent_wire for switch in self.switches.values() if switch.agent_wire]
        ip_batch(*(f"link delete {end}" for end, _ in wires))
        self.net.stop()


@contextlib.contextmanager
def running(
    network: Json, kind: str, controller: bool = True, agents: bool = True, mtu: int = FABRIC_MTU
) -> Iterator[Fabric]:
    fabric = Fabric(network, kind, agents, mtu)
    try:
        fabric.build()
        for name, switch in fabric.switches.items():
            switch.start()
            if switch.agent_wire:
                fabric.start_agent(name)
        if controller:
            fabric.start_controller()
        yield fabric
    finally:
        fabric.stop()
