"""A P4 switch as a Mininet node."""

from collections.abc import Sequence
from typing import Any

from mininet.node import Switch

from .namespaces import network_of
from .programs import Json, LabError, Process, addresses, start_switch
from .requirements import choose_switch
from .system import replace_nft_table

# The lab's agents take this port, or the nearest one below it that is free.
AGENT_PORT = 254


class P4Switch(Switch):
    """simple_switch_grpc or the embedded switch, by `kind`. `switch s1 stop` kills it.

    `spec` and `target` are its entries in a network file. In your own script, leave them to the
    `Controller`.
    """

    def __init__(
        self,
        name: str,
        kind: str | None = None,
        spec: Json | None = None,
        target: Json | None = None,
        **options: Any,
    ) -> None:
        self.kind, self.spec, self.target = choose_switch(kind), spec or {}, target
        super().__init__(name, **options | {"dpid": "1"})
        self.process: Process | None = None
        self.controllers: Sequence[Any] = ()
        self.is_reachable = True
        self.cut_addresses: set[str] = set()
        # The switch's end of its agent's veth, and the agent's.
        self.agent_wire: tuple[str, str] | None = None

    def cabled(self) -> dict[int, str]:
        """The interfaces of its links and hosts, by port."""
        return {port: intf.name for port, intf in self.intfs.items() if intf.link}

    def free_agent_port(self) -> int:
        renumbered = self.spec.get("port_ids", {})
        taken = {self.spec["cpu_port"], *self.cabled(), *map(int, renumbered), *renumbered.values()}
        return next(port for port in range(AGENT_PORT, -1, -1) if port not in taken)

    def start(self, controllers: Sequence[Any] = ()) -> None:
        self.controllers = controllers or self.controllers
        if self.process is None and self.spec:
            cabled = self.cabled()
            if self.agent_wire:
                cabled[self.spec["agent_port"]] = self.agent_wire[0]
            with network_of(self.pid):
                self.process = start_switch(self.kind, self.spec, cabled, self.target)

    @classmethod
    def batchStartup(cls, switches: Sequence["P4Switch"]) -> Sequence["P4Switch"]:
        """Mininet calls this once it has started each switch, and so the network is complete."""
        ours = [controller for controller in switches[0].controllers if hasattr(controller, "take")]
        if ours:
            ours[0].take(switches)
        elif not switches[0].spec:
            raise LabError("a P4Switch needs a controller: give `controller=Controller`", 2)
        return switches

    def check(self) -> None:
        """Fails if the switch has ended by itself."""
        if self.process and self.process.child.poll() is not None:
            last_words = self.process.log().strip().rpartition("\n")[2] or "it says nothing"
            fix = f"run `{self.process.program} --help` to check it, or choose the other switch"
            raise LabError(f"switch {self.name} has ended ({last_words}): {fix}")

    def stop(self, deleteIntfs: bool = False) -> None:
        if self.process is not None:
            self.process.kill()
            self.process = None

    def dpctl(self, *_: str) -> str:
        return "this is no OpenFlow switch: try `sh twinpath status`\n"

    def set_reachable(self, is_reachable: bool, address: str | None = None) -> None:
        """Passes or silently drops its gRPC traffic, at one address or at all of them."""
        ways = addresses(self.spec)
        if address not in (None, *ways):
            raise LabError(f"{self.name} has no address {address}, only {', '.join(ways)}", 2)
        named = {address} if address else set(ways)
        self.cut_addresses = (
            self.cut_addresses - named if is_reachable else self.cut_addresses | named
        )
        rules = "".join(
            f"ip daddr {ip} tcp dport {port} drop; ip saddr {ip} tcp sport {port} drop\n"
            for ip, port in (way.split(":") for way in self.cut_addresses)
        )
        chain = f"chain grpc {{ type filter hook input priority 0; {rules}}}\n"
        with network_of(self.pid):
            replace_nft_table(f"ip grpc{ways[0].split(':')[1]}", rules and chain)
        self.is_reachable = not self.cut_addresses.issuperset(ways)

    def addIntf(self, intf: Any, port: int | None = None, **options: Any) -> None:
        # Mininet gives `lo` port 0, which a network file may use.
        if intf.name != "lo":
            super().addIntf(intf, port=port, **options)
