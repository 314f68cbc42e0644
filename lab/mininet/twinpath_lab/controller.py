"""twinpath's controller as a node of your own Mininet script."""

from collections.abc import Sequence
from typing import Any

from mininet import node

from . import hosts
from .deployment import Deployment
from .namespaces import network_of
from .programs import Json, LabError, checked_network, twinpath_json
from .requirements import check_machine
from .switch import P4Switch
from .wires import Wire


class Controller(node.Controller):
    """Runs the network that Mininet has built. `net.start()` waits until it is ready.

    `routing` and `policies` are as in a network file. `flags` go to `twinpath run`.
    """

    def __init__(
        self,
        name: str = "c0",
        routing: Json | None = None,
        policies: Sequence[Json] = (),
        agents: bool = True,
        flags: Sequence[str] = (),
        **options: Any,
    ) -> None:
        check_machine()
        self.settings = {"routing": routing or {}, "policies": list(policies)}
        self.has_agents, self.flags = agents, flags
        self.deployment: Deployment | None = None
        super().__init__(name, **options)

    def checkListening(self) -> None:
        """A P4Runtime controller listens for no switch."""

    def start(self) -> None:
        """It starts with the switches, in `take`."""

    def take(self, switches: Sequence[P4Switch]) -> None:
        network = checked_network(describe(switches) | self.settings)
        self.deployment = Deployment(network, self.has_agents)
        for switch in switches:
            switch.spec = network["switches"][switch.name]
            self.deployment.switches[switch.name] = switch
        self.deployment.start_switches()
        self.deployment.start_controller(*self.flags)

    def twinpath(self, *arguments: object) -> Json:
        """Runs a command such as `status` or `paths`, and gives its JSON."""
        with network_of(self.pid):
            return twinpath_json(*arguments, "--format", "json")

    def stop(self, deleteIntfs: bool = False) -> None:
        if self.deployment:
            with network_of(self.pid):
                self.deployment.stop()
            self.deployment = None
        self.terminate()


def describe(switches: Sequence[P4Switch]) -> Json:
    """The network file for these switches. It also prepares their hosts."""
    network: Json = {"switches": {switch.name: {} for switch in switches}, "links": [], "hosts": {}}
    for switch in switches:
        for port, near in ((port, near) for port, near in switch.intfs.items() if near.link):
            link = near.link
            far = link.intf2 if near is link.intf1 else link.intf1
            if far.node not in switches:
                network["hosts"][far.name] = describe_host(far) | {
                    "switch": switch.name,
                    "port": port,
                }
            elif near is link.intf1:
                ends = {"a": switch.name, "a_port": port, "b": far.node.name}
                network["links"].append(
                    ends | {"b_port": far.node.ports[far]} | describe_link(link)
                )
    return network


def describe_host(interface: Any) -> Json:
    hosts.adopt(interface.node)
    hosts.stop_offloading(interface.node, interface.name)
    if not interface.IP():
        raise LabError(f"{interface.name} is on a P4Switch and has no IP address: give it one", 2)
    return {"ip": f"{interface.IP()}/{interface.prefixLen}", "mac": interface.MAC()}


def describe_link(link: Any) -> Json:
    """Further parameters of a link, such as `cost` and `risks`, go into the file too."""
    keys = {key: link.intf1.params.get(key) for key in ("cost", "risks")}
    if isinstance(link, Wire):
        keys |= {"delay": link.delay, "bandwidth": link.bw and f"{link.bw}Mbit"}
    return {key: value for key, value in keys.items() if value}
