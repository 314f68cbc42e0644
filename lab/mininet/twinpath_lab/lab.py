"""A running network, for a script or a test to put through failures."""

import contextlib
import itertools
import json
import re
import socket
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .capture import Frame, recording, tap
from .convergence import lag
from .events import Events
from .namespaces import Namespace, network_of
from .programs import Json, LabError, checked_network, known, twinpath_json
from .requirements import check_machine, choose_switch
from .system import FABRIC_MTU
from .traffic import HEADER_BYTES, Flow, flowing

if TYPE_CHECKING:
    from .fabric import Fabric

FIRST_PORT = 20000


class Lab(Events):
    """Use it in a `with` statement, which returns once the network is ready.

    `network` is a file, a bundled name, or the content of a file. `routing` overrides its settings,
    and `policies` come before its own. `switch` is "bmv2" or "embedded"; by default it is BMv2 if
    that is on PATH. `mtu` is for the links that have none.
    """

    def __init__(
        self,
        network: str | Path | Json,
        *,
        switch: str | None = None,
        routing: Json | None = None,
        policies: Sequence[Json] = (),
        agents: bool = True,
        mtu: int = FABRIC_MTU,
    ) -> None:
        check_machine()
        self.kind = choose_switch(switch)
        self.network = checked_network(network)
        if routing or policies:
            self.network["routing"] |= routing or {}
            self.network["policies"][:0] = policies
            self.network = checked_network(self.network)
        self._has_agents, self._mtu = agents, mtu
        self._ports = itertools.count(FIRST_PORT)
        self._flow_policies: list[Json] = []
        self._running: tuple[Namespace, Fabric] | None = None
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> "Lab":
        from .fabric import Fabric

        with contextlib.ExitStack() as cleanup:
            namespace = cleanup.enter_context(contextlib.closing(Namespace()))
            with namespace.entered():
                fabric = Fabric(self.network, self.kind, self._has_agents, self._mtu)
                cleanup.callback(fabric.abandon)
                fabric.build()
                fabric.start_switches()
                fabric.start_controller()
            self._running, self._cleanup = (namespace, fabric), cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running = None
        self._cleanup.close()

    def _parts(self) -> "tuple[Namespace, Fabric]":
        if self._running is None:
            raise LabError("the lab is not running: use it as in `with Lab(...) as lab:`", 2)
        return self._running

    @property
    def fabric(self) -> "Fabric":
        """What the lab is made of. Its `net` is the Mininet object."""
        return self._parts()[1]

    @contextlib.contextmanager
    def inside(self) -> Iterator["Fabric"]:
        """Moves this thread to the lab's network namespace, which has the switches' gRPC ports."""
        with self._parts()[0].entered():
            yield self.fabric

    def _host_name(self, name: str) -> str:
        hosts = {own: self.fabric.spec_of(own) for own in self.fabric.hosts}
        by_switch = {host["switch"]: own for own, host in reversed(hosts.items())}
        return name if name in hosts else str(by_switch[known("host", name, [*hosts, *by_switch])])

    def host(self, name: str) -> Any:
        """A Mininet host. Here and below, a switch or a LAN stands for its first host."""
        return self.fabric.hosts[self._host_name(name)]

    def join(self, lan: str, name: str) -> Any:
        """Plugs a new host into a LAN, and gives it. No file names it."""
        with self.inside() as fabric:
            return fabric.join(lan, name)

    def address(self, host: str, ipv6: bool = False) -> str:
        return self.fabric.address(self._host_name(host), ipv6)

    def socket(self, host: str, kind: int = socket.SOCK_DGRAM, ipv6: bool = False) -> socket.socket:
        """A socket of a host, for this script to use. Close it before the lab ends."""
        return self.fabric.socket(self._host_name(host), kind, ipv6)

    def twinpath(self, *arguments: object) -> Json:
        """Runs a command that has `--format json` inside the lab, and gives its result."""
        with self.inside():
            return twinpath_json(*arguments, "--format", "json")

    def status(self) -> Json:
        return self.twinpath("status")

    def paths(self, source: str, destination: str) -> dict[str, list[str]]:
        """The switches along the paths "default", "a" and "b" of the latest plan."""
        paths = self.twinpath("paths", source, destination)["paths"]
        return {path["name"]: path["switches"] for path in paths}

    def log(self) -> str:
        """What the controller has logged since it last started."""
        return self.fabric.controller.log() if self.fabric.controller else ""

    def wait_for_convergence(self, timeout: float = 30) -> None:
        """Waits until the controller has seen all events so far, and its new routes are live."""
        if self.fabric.controller is None:
            raise LabError('nothing converges without a controller: `controller("start")`', 2)
        deadline = time.monotonic() + timeout
        while True:
            try:
                reason = lag(self.fabric, self.status())
            except LabError as error:
                reason = str(error).splitlines()[0]
            if reason is None:
                return
            if time.monotonic() > deadline:
                raise LabError(f"the network has not converged in {timeout} s: {reason}")
            time.sleep(0.05)

    @contextlib.contextmanager
    def flow(
        self,
        source: str,
        destination: str,
        *,
        rate: float = 100,
        size: int = 200,
        port: int | None = None,
        use: str | None = None,
        paths: str | None = None,
        ipv6: bool = False,
    ) -> Iterator[Flow]:
        """Sends numbered UDP packets during the block. The options are as in a scenario's flow.

        With `use`, the flow's port first gets a policy of its own, through a reload.
        """
        if rate <= 0 or size < HEADER_BYTES[ipv6] + 8:
            least = HEADER_BYTES[ipv6] + 8
            raise LabError(f"a flow needs a rate above 0, and a size of {least} or more", 2)
        if paths is not None and use is None:
            raise LabError('a flow with `paths` needs `use` too, as in `use="both"`', 2)
        ends = {"from": self._host_name(source), "to": self._host_name(destination)}
        port = port or next(self._ports)
        if use is not None:
            match = {"protocol": "udp", "dst_port": port}
            self._add_policy({"match": match, "use": use, "paths": paths or "tags"})
        spec: Json = {"name": "", "streams": [ends], "packets": None, "use": use, "request": False}
        spec |= {"rate": rate, "size": size, "port": port, "ipv6": ipv6}
        result = Flow()
        with flowing(self.fabric, [spec]) as traffic:
            yield result
        figures = {key: value for key, value in traffic.reports[0].items() if hasattr(result, key)}
        vars(result).update(figures, packets=traffic.streams[0].packets())

    def reload(self, network: str | Path | Json) -> None:
        """Changes the running network, as `twinpath reload` does. A refusal changes nothing.

        It may leave out switches, links and hosts, but add none. Flows keep their own policies.
        """
        # The caller may have edited `self.network` in place.
        before = json.loads(self.fabric.file.read_text())
        try:
            changed = checked_network(network)
            own = checked_network(changed | {"policies": self._flow_policies})["policies"]
            changed["policies"] = own + [other for other in changed["policies"] if other not in own]
            self.fabric.replace(changed)
            if self.fabric.controller:
                self.twinpath("reload")
        except LabError as error:
            self.fabric.replace(before)
            # A line of the lab's own file would tell the caller nothing.
            message = re.sub(r"^\S+/network(-\w+)?\.json:\d+: ", "", str(error))
            raise LabError(message, error.status) from None
        finally:
            self.network = self.fabric.network

    def _add_policy(self, policy: Json) -> None:
        if self.fabric.controller is None:
            raise LabError('a flow with `use` needs the controller: `controller("start")`', 2)
        self._flow_policies.insert(0, policy)
        try:
            self.reload(self.network)
        except LabError:
            del self._flow_policies[0]
            raise

    def capture(
        self, a: str, b: str | None = None, *, file: str | Path | None = None, probes: bool = False
    ) -> contextlib.AbstractContextManager[list[Frame]]:
        """Records the frames of a host, or of the link between two switches, during a block.

        The list is filled, and the pcap `file` written, when the block ends.
        """
        node = self.host(a) if b is None else self.switch(a)
        with network_of(node.pid):
            sniffer = tap(node.intf().name if b is None else self.wire(a, b).ends[0])
        return recording(sniffer, file, probes)

    def prompt(self) -> None:
        """Gives Mininet's prompt, until `exit`."""
        with self.inside() as fabric:
            fabric.prompt()
