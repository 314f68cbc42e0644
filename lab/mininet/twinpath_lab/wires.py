"""Links that can fail without touching a switch's own interface.

Setting one of BMv2's interfaces down freezes the whole switch. So a wire is two veth pairs with
something between them, where failures happen: a bridge or, for a delay or a bandwidth, a process.
"""

import itertools
import os
import subprocess
import sys
from typing import Any

from mininet.link import Intf, Link

from . import delay_line
from .namespaces import network_of
from .programs import LabError, silence
from .system import FABRIC_MTU, HOST_MTU, ip_batch, replace_nft_table
from .units import seconds

LONGEST_NAME = 15


class Bridge:
    """A bridge as Linux makes one, so it learns."""

    def __init__(self, name: str, ends: list[str]) -> None:
        self.name, self.ends, self.is_filtered = name, ends, False
        ip_batch(f"link add {name} type bridge")
        silence(name)
        ip_batch(*(f"link set {end} master {name}" for end in ends), f"link set {name} up")

    def lose(self, shares: list[float]) -> None:
        """Each is the share to lose of the frames that come in by one end."""
        chains = [
            f"chain {end} {{ type filter hook ingress device {end} priority 0; "
            f"numgen random mod 1000000 >= {round((1 - share) * 1e6)} drop\n}}\n"
            for end, share in zip(self.ends, shares, strict=True)
            if round((1 - share) * 1e6) < 1e6
        ]
        if chains or self.is_filtered:
            replace_nft_table(f"netdev {self.name}", "".join(chains))
        self.is_filtered = bool(chains)

    def remove(self) -> None:
        if self.is_filtered:
            replace_nft_table(f"netdev {self.name}", "")
        ip_batch(f"link delete {self.name}")


class DelayLine:
    def __init__(self, ends: list[str], delay: float, megabits: float) -> None:
        arguments = [*ends, str(delay), str(megabits * 1e6)]
        self.child = subprocess.Popen(
            [sys.executable, "-IS", delay_line.__file__, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self.lose([0, 0])

    def lose(self, shares: list[float]) -> None:
        assert self.child.stdin and self.child.stdout
        print(*shares, file=self.child.stdin, flush=True)
        if not self.child.stdout.readline():
            raise LabError("a wire's delay line has ended: it needs Linux 4.20 or later")

    def remove(self) -> None:
        self.child.kill()
        self.child.communicate()


class WireIntf(Intf):
    def ifconfig(self, *arguments: str) -> str:
        """Mininet's `link a b down` and `up` come here, and go on to the wire."""
        if arguments == ("down",):
            self.link.unplug()
        elif arguments == ("up",) and self.link.is_unplugged:
            self.link.restore()
        else:
            return str(super().ifconfig(*arguments))
        return ""


class Wire(Link):
    """`delay`, such as "5ms", and `bw` in Mbit/s are for each direction, as with Mininet's TCLink.

    `ends` are the wire's own interfaces: the one towards the first node, then the other.
    """

    numbers = itertools.count()

    def __init__(
        self,
        node1: Any,
        node2: Any,
        delay: str | None = None,
        bw: float | None = None,
        mtu: int | None = None,
        **options: Any,
    ) -> None:
        switches = [node for node in (node1, node2) if not node.inNamespace]
        self.delay, self.bw, self.home = delay, bw, switches[0].pid if switches else os.getpid()
        self.mtu = mtu or (FABRIC_MTU if len(switches) == 2 else HOST_MTU)
        self.name = f"wire{next(self.numbers)}"
        self.ends = [f"{self.name}a", f"{self.name}b"]
        # The share of each node's frames that is lost.
        self.losses = [0.0, 0.0]
        self.is_unplugged = False
        super().__init__(node1, node2, **options | {"intf": WireIntf, "fast": True})

    def makeIntfPair(self, *places: Any, deleteIntfs: bool = False) -> None:
        """Mininet gives the two interfaces' names, then their MAC addresses, then their nodes."""
        delay = seconds(self.delay)
        for name in (name for name in places[:2] if len(name.encode()) > LONGEST_NAME):
            limit = f"Linux allows {LONGEST_NAME} bytes: shorten its node's name"
            raise LabError(f"the interface's name {name!r} is too long, as {limit}", 2)
        with network_of(self.home):
            for side, end in enumerate(self.ends):
                name, mac, node = places[side::2]
                far = f"name {name} mtu {self.mtu} netns {node.pid}" + f" address {mac}" * bool(mac)
                ip_batch(f"link add {end} mtu {self.mtu} type veth peer {far}")
                silence(end)
                ip_batch(f"link set {end} up")
            self.middle: Bridge | DelayLine = (
                DelayLine(self.ends, delay, self.bw or 0)
                if delay or self.bw
                else Bridge(self.name, self.ends)
            )

    @property
    def is_dead(self) -> bool:
        return self.is_unplugged or 1 in self.losses

    @property
    def is_sound(self) -> bool:
        return not self.is_unplugged and not any(self.losses)

    def configure_ends(self, setting: str) -> None:
        with network_of(self.home):
            ip_batch(*(f"link set {end} {setting}" for end in self.ends))

    def lose(self, shares: list[float]) -> None:
        with network_of(self.home):
            self.middle.lose(shares)
        self.losses = shares

    def set_mtu(self, mtu: int) -> None:
        """Changes what the wire carries, and not what the switches' interfaces say."""
        self.configure_ends(f"mtu {mtu}")

    def cut(self, sender: int | None = None) -> None:
        """Loses frames silently: all, or those of the first node (0) or the second (1)."""
        self.lose([1 if sender in (None, side) else self.losses[side] for side in (0, 1)])

    def unplug(self) -> None:
        """Takes the carrier from both nodes."""
        self.configure_ends("down")
        self.is_unplugged = True

    def degrade(self, loss: float) -> None:
        """Loses this share of the frames, each way. A direction that is cut stays so."""
        if not 0 <= loss <= 1:
            raise LabError(f"a loss is a share from 0 to 1, not {loss}", 2)
        self.lose([1 if share == 1 else loss for share in self.losses])

    def restore(self) -> None:
        self.lose([0, 0])
        if self.is_unplugged:
            self.configure_ends("up")
        self.is_unplugged = False

    def delete(self) -> None:
        with network_of(self.home):
            self.middle.remove()
        super().delete()
