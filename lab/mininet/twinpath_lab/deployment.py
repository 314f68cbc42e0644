"""The processes of a twinpath network: its switches, their agents and the controller."""

import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from .namespaces import Namespace
from .programs import Json, LabError, Process, by_port_id, start_agent, start_controller
from .switch import P4Switch
from .system import ip_batch, replace_nft_table, veth_pair


class Deployment:
    """`network` is a network file as `twinpath convert --format json` writes it.

    Its processes start in the calling thread's network namespace.
    """

    def __init__(self, network: Json, agents: bool = True) -> None:
        self.network, self.has_agents = network, agents
        self.switches: dict[str, P4Switch] = {}
        self.agents: dict[str, Process] = {}
        self.controller: Process | None = None
        # Every start of the controller gets these.
        self.flags: list[str] = []
        # The rules that silence the connections of controllers that have vanished.
        self.vanished = ""
        namespace = Namespace.here()
        folder = tempfile.mkdtemp(prefix="twinpath-", dir=namespace.folder if namespace else None)
        self.file = Path(folder, "network.json")

    def save(self) -> None:
        self.file.write_text(json.dumps(self.network))

    def start_switches(self) -> None:
        for number, switch in enumerate(self.switches.values(), 1):
            self.wire_agent(switch, number)
        self.save()
        for name, switch in self.switches.items():
            switch.start()
            if switch.agent_wire:
                self.start_agent(name)

    def wire_agent(self, switch: P4Switch, number: int) -> None:
        """Each BMv2 switch gets an agent port. A Tofino gets none that its file lacks."""
        is_bmv2 = not switch.target or switch.target["kind"] == "bmv2"
        if self.has_agents and is_bmv2:
            switch.spec.setdefault("agent_port", switch.free_agent_port())
        if self.has_agents and "agent_port" in switch.spec:
            switch.agent_wire = (f"s{number}-agent", f"ag{number}")
            veth_pair(*switch.agent_wire)

    def start_controller(self, *flags: object, wait: bool = True) -> Process:
        """This also lets a frozen controller go on."""
        if self.controller is None:
            self.controller = start_controller(self.file, *self.flags, *flags)
        self.controller.resume()
        for process in [self.controller, *self.agents.values()] if wait else []:
            self.wait_until_ready(process)
        return self.controller

    def wait_until_ready(self, process: Process) -> None:
        def is_ready() -> bool:
            return "ready\n" in process.log()

        def has_lost_a_switch() -> bool:
            running = (switch.process for switch in self.switches.values() if switch.process)
            return any(switch.child.poll() is not None for switch in running)

        process.wait_for(lambda: is_ready() or has_lost_a_switch(), "the network to be ready")
        for switch in self.switches.values():
            switch.check()

    def start_agent(self, name: str) -> Process:
        switch = self.switches[name]
        if not switch.agent_wire:
            raise LabError(f"switch {name} has no agent: start the lab with `agents=True`", 2)
        if name not in self.agents:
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

    def freeze_controller(self) -> None:
        if self.controller is not None:
            self.controller.pause()

    def vanish_controller(self) -> None:
        """Kills it, and lets no switch hear that its connections have closed."""
        if self.controller is None:
            return
        self.controller.pause()
        listed = subprocess.run(["ss", "-Htnp"], capture_output=True, text=True, check=True).stdout
        own = rf":(\d+) +\S+:(\d+) +users:.*pid={self.controller.child.pid},"
        for ports in re.findall(own, listed):
            self.vanished += "".join(
                f"tcp sport {a} tcp dport {b} drop\n" for a, b in (ports, ports[::-1])
            )
        chain = f"chain gone {{ type filter hook input priority 0; {self.vanished}}}\n"
        replace_nft_table("ip vanished", chain)
        self.kill_controller()

    def kill_all(self) -> None:
        self.kill_controller()
        for name, switch in self.switches.items():
            self.kill_agent(name)
            switch.stop()
        shutil.rmtree(self.file.parent, ignore_errors=True)

    def stop(self) -> None:
        """Also leaves the network namespace as it was."""
        self.kill_all()
        if self.vanished:
            replace_nft_table("ip vanished", "")
        for switch in self.switches.values():
            if switch.cut_addresses:
                switch.set_reachable(True)
        wires = [switch.agent_wire for switch in self.switches.values() if switch.agent_wire]
        ip_batch(*(f"link delete {end}" for end, _ in wires))
