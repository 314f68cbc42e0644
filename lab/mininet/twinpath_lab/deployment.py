"""The processes of a twinpath network: its switches, their agents and the controller."""

import json
import shutil
import tempfile
from pathlib import Path

from .namespaces import Namespace
from .programs import Json, LabError, Process, by_port_id, start_agent, start_controller
from .switch import P4Switch
from .system import ip_batch, veth_pair


class Deployment:
    """`network` is a network file as `twinpath convert --format json` writes it.

    Its processes start in the calling thread's network namespace.
    """

    def __init__(self, network: Json, agents: bool = True) -> None:
        self.network, self.has_agents = network, agents
        self.switches: dict[str, P4Switch] = {}
        self.agents: dict[str, Process] = {}
        self.controller: Process | None = None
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
        if self.controller is None:
            self.controller = start_controller(self.file, *flags)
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

    def kill_all(self) -> None:
        self.kill_controller()
        for name, switch in self.switches.items():
            self.kill_agent(name)
            switch.stop()
        shutil.rmtree(self.file.parent, ignore_errors=True)

    def stop(self) -> None:
        """Also leaves the network namespace as it was."""
        self.kill_all()
        for switch in self.switches.values():
            if switch.cut_addresses:
                switch.set_reachable(True)
        wires = [switch.agent_wire for switch in self.switches.values() if switch.agent_wire]
        ip_batch(*(f"link delete {end}" for end, _ in wires))
