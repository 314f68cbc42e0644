"""A running network, for a script or a test to put through failures."""

import contextlib
import itertools
import json
import re
import signal
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from . import own_p4, page
from .capture import Frame, recording, tap
from .convergence import lag
from .events import Events, recorded
from .namespaces import Namespace, network_of
from .programs import Json, LabError, checked_network, known, twinpath, twinpath_json
from .requirements import check_machine, choose_switch
from .scheme import Scheme, flags_for
from .system import FABRIC_MTU
from .traffic import HEADER_BYTES, Flow, flowing

if TYPE_CHECKING:
    from .fabric import Fabric

FIRST_PORT = 20000
# A failure shows this many lines from the end of the controller's log.
LOG_LINES = 60


class Lab(Events):
    """Use it in a `with` statement, which returns once the network is ready.

    `network` is a file, a bundled name, or the content of a file. `routing` overrides its settings,
    and `policies` come before its own. `switch` is "bmv2" or "embedded"; by default it is BMv2 if
    that is on PATH. `mtu` is for the links that have none.

    `scheme` is a built-in scheme's name, the `Path` of a file of rules, or a function. `p4` is a
    program with controls of your own, or p4c's JSON for one, with its `p4info`. `entries` has each
    switch's entries for its tables. With `web`, `url` is the live page's.
    """

    # This is given each lab that an exception is about to end, while the lab still runs.
    on_failure: ClassVar[Callable[["Lab", BaseException], None] | None] = None

    def __init__(
        self,
        network: str | Path | Json,
        *,
        switch: str | None = None,
        routing: Json | None = None,
        policies: Sequence[Json] = (),
        agents: bool = True,
        mtu: int = FABRIC_MTU,
        scheme: Scheme | None = None,
        p4: str | Path | None = None,
        p4info: str | Path | None = None,
        entries: Mapping[str, own_p4.Entries] | None = None,
        web: bool = False,
        flags: Sequence[str] = (),
    ) -> None:
        super().__init__()
        check_machine()
        if p4info and not p4:
            raise LabError("`p4info` goes with `p4`, which is then p4c's JSON", 2)
        if isinstance(scheme, str):
            routing, scheme = (routing or {}) | {"scheme": scheme}, None
        self.url: str | None = None
        self._scheme, self._has_page, self._flags = scheme, web, list(flags)
        self._p4 = (Path(p4), Path(p4info) if p4info else None) if p4 else None
        self._target: Json | None = None
        self._entries = dict(entries or {})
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
            self._folder, flags = namespace.folder, list(self._flags)
            self._target = own_p4.target(*self._p4, self._folder) if self._p4 else None
            self.network = self._with_own_p4(self.network, self._entries)
            if self._scheme:
                flags += cleanup.enter_context(flags_for(self._scheme, self._folder))
            if self._has_page:
                self.url = cleanup.enter_context(page.relayed(namespace))
                flags.append("--web={}:{}".format(*page.INSIDE))
            with namespace.entered():
                fabric = Fabric(self.network, self.kind, self._has_agents, self._mtu)
                fabric.flags = flags
                cleanup.callback(fabric.abandon)
                fabric.build()
                fabric.start_switches()
                fabric.start_controller()
            self._running, self._cleanup = (namespace, fabric), cleanup.pop_all()
        self.history, self.began = [], time.monotonic()
        return self

    def __exit__(self, *raised: Any) -> None:
        try:
            if Lab.on_failure and raised and raised[1] is not None:
                Lab.on_failure(self, raised[1])
        finally:
            self._running = None
            self._cleanup.close()

    def _with_own_p4(self, network: Json, entries: Mapping[str, own_p4.Entries]) -> Json:
        network = own_p4.with_target(network, self._target) if self._target else network
        for switch, given in entries.items():
            known("switch", switch, network["switches"])
            network = own_p4.with_entries(network, switch, given, self._folder)
        return network

    def set_entries(self, switch: str, entries: own_p4.Entries) -> None:
        """Replaces all that a switch has in your own tables. A refusal changes nothing."""
        before, self._entries = self._entries, self._entries | {switch: entries}
        try:
            self.reload(self.network)
        except LabError:
            self._entries = before
            raise

    def counters(self, switch: str) -> Json:
        """The `table_entries` of your own tables with their counts, and your own `counters`."""
        return self.twinpath("counters", self.fabric.file, "--switch", switch)

    def diagnosis(self) -> dict[str, str]:
        """What helps to explain a failure: the events, and the controller's log and status."""
        with self.inside():
            status = twinpath("status")
        return {
            "events": "\n".join(f"{at:8.3f} s  {event}" for at, event in self.history) or "none",
            "controller's log": "\n".join(self.log().splitlines()[-LOG_LINES:]),
            "status": status.stdout or status.stderr,
        }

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

        With `use`, the flow's port first gets a policy of its own, through a reload. A `port` that
        you name may be used again, so another reload takes its policy away after the block.
        """
        if rate <= 0 or size < HEADER_BYTES[ipv6] + 8:
            least = HEADER_BYTES[ipv6] + 8
            raise LabError(f"a flow needs a rate above 0, and a size of {least} or more", 2)
        if paths is not None and use is None:
            raise LabError('a flow with `paths` needs `use` too, as in `use="both"`', 2)
        ends = {"from": self._host_name(source), "to": self._host_name(destination)}
        match = {"protocol": "udp", "dst_port": port or next(self._ports)}
        spec: Json = {"name": "", "streams": [ends], "packets": None, "use": use, "request": False}
        spec |= {"rate": rate, "size": size, "port": match["dst_port"], "ipv6": ipv6}
        result = Flow()
        policy = {"match": match, "use": use, "paths": paths or "tags"}
        protection = self._policy(policy, not port) if use else contextlib.nullcontext()
        with protection, flowing(self.fabric, [spec]) as traffic:
            yield result
        figures = {key: value for key, value in traffic.reports[0].items() if hasattr(result, key)}
        vars(result).update(figures, packets=traffic.streams[0].packets())

    @recorded
    def reload(self, network: str | Path | Json) -> None:
        """Changes the running network, as `twinpath reload` does. A refusal changes nothing.

        It may leave out switches, links and hosts, but add none. Flows keep their own policies.
        """
        self._reload(network, self._flow_policies)

    def _reload(self, network: str | Path | Json, flow_policies: list[Json]) -> None:
        # The caller may have edited `self.network` in place.
        before = json.loads(self.fabric.file.read_text())
        try:
            changed = self._with_own_p4(checked_network(network), self._entries)
            for policy in self._flow_policies:
                if policy in changed["policies"]:
                    changed["policies"].remove(policy)
            flow_policies = checked_network(changed | {"policies": flow_policies})["policies"]
            changed["policies"][:0] = flow_policies
            self.fabric.replace(changed)
            if self.fabric.controller and self.fabric.controller.is_paused:
                # It reloads when it goes on.
                self.fabric.controller.child.send_signal(signal.SIGHUP)
            elif self.fabric.controller:
                self.twinpath("reload")
            self._flow_policies = flow_policies
        except LabError as error:
            self.fabric.replace(before)
            # A line of the lab's own file would tell the caller nothing.
            message = re.sub(r"^\S+/network(-\w+)?\.json:\d+: ", "", str(error))
            raise LabError(message, error.status) from None
        finally:
            self.network = self.fabric.network

    @contextlib.contextmanager
    def _policy(self, policy: Json, is_kept: bool) -> Iterator[None]:
        if self.fabric.controller is None:
            raise LabError('a flow with `use` needs the controller: `controller("start")`', 2)
        self._reload(self.network, [policy, *self._flow_policies])
        policy = self._flow_policies[0]
        try:
            yield
        finally:
            if not is_kept:
                self._reload(self.network, [it for it in self._flow_policies if it != policy])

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
