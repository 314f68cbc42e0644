"""The events of a scenario, as methods."""

import contextlib
import functools
import reprlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

from .hosts import attached
from .programs import Json, LabError, is_listening, known

if TYPE_CHECKING:
    from .fabric import Fabric
    from .switch import P4Switch
    from .wires import Wire

API = "127.0.0.1:9550"
Method = TypeVar("Method", bound=Callable[..., None])


def recorded(method: Method) -> Method:
    """Adds each call to the lab's `history`."""

    @functools.wraps(method)
    def record(self: "Events", *arguments: Any, **named: Any) -> None:
        given = ", ".join(map(reprlib.repr, [*arguments, *named.values()]))
        self.history.append((time.monotonic() - self.began, f"{method.__name__}({given})"))
        method(self, *arguments, **named)

    return cast(Method, record)


class Events(ABC):
    """Each event has taken effect when its method returns. The controller notices later."""

    def __init__(self) -> None:
        # Each event so far, with the seconds since the network was ready.
        self.history: list[tuple[float, str]] = []
        self.began = time.monotonic()

    @property
    @abstractmethod
    def fabric(self) -> "Fabric": ...

    @abstractmethod
    def inside(self) -> "contextlib.AbstractContextManager[Fabric]": ...

    def switch(self, name: str) -> "P4Switch":
        return self.fabric.switches[known("switch", name, self.fabric.switches)]

    def links(self) -> "list[tuple[Json, Wire]]":
        """Each link of the network file, with its wire."""
        return list(zip(self.fabric.network["links"], self.fabric.wires, strict=True))

    def wire(self, a: str, b: str, is_sound: bool = True) -> "Wire":
        """Of parallel links, the first that is sound, or that is not."""
        ends = {known("switch", end, self.fabric.switches) for end in (a, b)}
        wires = [wire for link, wire in self.links() if {link["a"], link["b"]} == ends]
        if not wires:
            raise LabError(f"there is no link between {a!r} and {b!r}", 2)
        return next((wire for wire in wires if wire.is_sound == is_sound), wires[0])

    def _host_between(self, a: str, b: str) -> str | None:
        hosts = attached(self.fabric.network).items()
        return next((name for name, host in hosts if {name, host["switch"]} == {a, b}), None)

    def _wires_of_risk(self, name: str) -> "list[Wire]":
        known("risk", name, (risk for link, _ in self.links() for risk in link.get("risks", [])))
        return [wire for link, wire in self.links() if name in link.get("risks", [])]

    @recorded
    def cut(self, a: str, b: str) -> None:
        """The link silently loses all frames."""
        self.wire(a, b).cut()

    @recorded
    def cut_one_way(self, a: str, b: str) -> None:
        """The link silently loses the frames from `a`."""
        wire = self.wire(a, b)
        wire.cut(sender=int(wire.intf2.node is self.switch(a)))

    @recorded
    def unplug(self, a: str, b: str) -> None:
        """The link loses its carrier. It may be a host's."""
        if host := self._host_between(a, b):
            self.fabric.plug_host(host, False)
        else:
            self.wire(a, b).unplug()

    @recorded
    def degrade(self, a: str, b: str, loss: float) -> None:
        """The link loses this share of its frames, each way."""
        self.wire(a, b).degrade(loss)

    @recorded
    def restore(self, a: str, b: str) -> None:
        if host := self._host_between(a, b):
            self.fabric.plug_host(host, True)
        else:
            self.wire(a, b, is_sound=False).restore()

    @recorded
    def cut_risk(self, name: str) -> None:
        for wire in self._wires_of_risk(name):
            wire.cut()

    @recorded
    def restore_risk(self, name: str) -> None:
        for wire in self._wires_of_risk(name):
            wire.restore()

    @recorded
    def stop(self, switch: str) -> None:
        self.switch(switch).stop()

    @recorded
    def start(self, switch: str) -> None:
        """The switch comes back empty."""
        self.switch(switch).start()

    @recorded
    def disconnect(self, switch: str, address: str | None = None) -> None:
        """The switch forwards on, but the controller cannot reach it, or not at this address."""
        self.switch(switch).set_reachable(False, address)

    @recorded
    def reconnect(self, switch: str, address: str | None = None) -> None:
        self.switch(switch).set_reachable(True, address)

    @recorded
    def controller(self, action: Literal["stop", "start", "freeze", "vanish"]) -> None:
        """A frozen one goes on at `start`. One that vanishes leaves its connections silent."""
        with self.inside() as fabric:
            actions: dict[str, Callable[[], object]] = {
                "stop": fabric.kill_controller,
                "start": lambda: fabric.start_controller(wait=False),
                "freeze": fabric.freeze_controller,
                "vanish": fabric.vanish_controller,
            }
            actions[known("action", action, actions)]()
            if action == "start" and fabric.controller:
                fabric.controller.wait_for(lambda: is_listening(API), "the controller to listen")

    @recorded
    def stop_agent(self, switch: str) -> None:
        self.fabric.kill_agent(known("switch", switch, self.fabric.switches))

    @recorded
    def pause_agent(self, switch: str) -> None:
        if agent := self.fabric.agents.get(known("switch", switch, self.fabric.switches)):
            agent.pause()

    @recorded
    def start_agent(self, switch: str) -> None:
        """This also lets a paused agent go on."""
        with self.inside() as fabric:
            fabric.start_agent(known("switch", switch, fabric.switches)).resume()
