"""Links between switches that can fail without touching a switch's own interface.

Setting one of BMv2's interfaces down freezes the whole switch. So a wire is two veth pairs with a
bridge between them, and failures happen at the bridge's side.
"""

import socket
import subprocess
from typing import Any

from mininet.link import Link

from .programs import shell

HOST_MTU = 1500
# The fabric adds up to 40 bytes of options, so this carries any IPv4 packet of a host.
FABRIC_MTU = HOST_MTU + 40
ETH_P_ALL = 3
SO_RCVBUFFORCE = 33


def ip_batch(*commands: str) -> None:
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def replace_nft_table(name: str, chains: str) -> None:
    """Without chains, this deletes the table."""
    script = f"add table {name}\ndelete table {name}\n"
    script += f"table {name} {{\n{chains}}}\n" if chains else ""
    subprocess.run(["nft", "-f", "-"], input=script, text=True, check=True)


def veth_pair(near: str, far: str, mtu: int = FABRIC_MTU) -> None:
    ip_batch(
        f"link add {near} mtu {mtu} type veth peer name {far} mtu {mtu}",
        f"link set {near} up",
        f"link set {far} up",
    )


def tap(interface: str) -> socket.socket:
    """A packet socket that hears all that passes an interface, and does not block."""
    sniffer = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
    sniffer.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20)
    sniffer.bind((interface, ETH_P_ALL))
    sniffer.setblocking(False)
    return sniffer


def drain(sniffer: socket.socket) -> list[bytes]:
    frames = []
    try:
        while True:
            frames.append(sniffer.recv(65536))
    except BlockingIOError:
        return frames


class Wire(Link):
    """`ends` are the bridge's ports: the one towards the first switch, then the other."""

    def __init__(self, node1: Any, node2: Any, index: int, mtu: int, **options: Any) -> None:
        self.mtu = mtu
        self.bridge = f"wire{index}"
        self.ends = [f"wire{index}a", f"wire{index}b"]
        self.is_degraded = False
        super().__init__(node1, node2, **options)

    def makeIntfPair(self, first: str, second: str, *_: Any, **__: Any) -> None:
        ip_batch(f"link add {self.bridge} up type bridge mcast_snooping 0")
        for interface, end in zip((first, second), self.ends, strict=True):
            veth_pair(interface, end, self.mtu)
            ip_batch(
                f"link set {end} master {self.bridge}",
                f"link set {end} type bridge_slave learning off",
            )

    def set_mtu(self, mtu: int) -> None:
        """Changes what the wire carries, and not what the switches' interfaces say."""
        ip_batch(*(f"link set {end} mtu {mtu}" for end in self.ends))

    def cut(self, sender: int | None = None) -> None:
        """Loses frames silently: all, or those from one end. Without learning, all are flooded."""
        deaf = self.ends if sender is None else [self.ends[1 - sender]]
        ip_batch(*(f"link set {end} type bridge_slave flood off mcast_flood off" for end in deaf))

    def unplug(self) -> None:
        """Takes the carrier from both switches."""
        ip_batch(*(f"link set {end} down" for end in self.ends))

    def degrade(self, loss: float) -> None:
        """Loses this share of the frames, each way. It uses nftables: some kernels lack netem."""
        rule = f"numgen random mod 1000000 <= {round(loss * 999_999)} drop"
        chains = [
            f"chain {end} {{ type filter hook ingress device {end} priority 0; {rule}\n}}\n"
            for end in self.ends
        ]
        replace_nft_table(f"netdev {self.bridge}", "".join(chains) if loss else "")
        self.is_degraded = loss > 0

    def restore(self) -> None:
        if self.is_degraded:
            self.degrade(0)
        ip_batch(
            *(f"link set {end} type bridge_slave flood on mcast_flood on" for end in self.ends),
            *(f"link set {end} up" for end in self.ends),
        )

    def delete(self) -> None:
        if self.is_degraded:
            self.degrade(0)
        super().delete()
        shell(f"ip link delete {self.bridge}")
