"""Commands to the kernel's network stack, in the calling thread's namespace."""

import subprocess

from .programs import silence

HOST_MTU = 1500
# The fabric adds up to 40 bytes of options, so this carries any IPv4 packet of a host.
FABRIC_MTU = HOST_MTU + 40


def ip_batch(*commands: str) -> None:
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def replace_nft_table(name: str, chains: str) -> None:
    """Without chains, this deletes the table."""
    script = f"add table {name}\ndelete table {name}\n"
    script += f"table {name} {{\n{chains}}}\n" if chains else ""
    subprocess.run(["nft", "-f", "-"], input=script, text=True, check=True)


def veth_pair(near: str, far: str, mtu: int = FABRIC_MTU) -> None:
    ip_batch(f"link add {near} mtu {mtu} type veth peer name {far} mtu {mtu}")
    for interface in (near, far):
        silence(interface)
    ip_batch(f"link set {near} up", f"link set {far} up")
