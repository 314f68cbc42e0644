"""Sets Linux hosts up for the fabric."""

import ipaddress
import itertools
from collections.abc import Iterable
from typing import Any

from .namespaces import Namespace
from .programs import Json, LabError

# The fabric answers for any gateway, so these need not be anyone's addresses.
GATEWAY, GATEWAY6 = "169.254.0.1", "fe80::1"
# A LAN's first host has the LAN's bridge, and its own addresses on that.
BRIDGE = "br0"


def attached(network: Json) -> Json:
    """The entries of a network's hosts and LANs, by name."""
    return {**network["hosts"], **network.get("lans", {})}


def on_lan(lan: Json, nth: int) -> Json:
    """The addresses of a LAN's `nth` host, from 0: the lowest that are not the gateway's."""
    spec = {key: value for key, value in lan.items() if key not in ("gateway", "gateway6")}
    for own, key in (("ip", "gateway"), ("ip6", "gateway6")):
        if key in lan:
            gateway = ipaddress.ip_interface(lan[key])
            free = (address for address in gateway.network.hosts() if address != gateway.ip)
            if (address := next(itertools.islice(free, nth, None), None)) is None:
                raise LabError(f"the subnet {gateway.network} has no address left", 2)
            spec[own] = f"{address}/{gateway.network.prefixlen}"
    return spec


def routes(interface: str, spec: Json, lan: Json | None = None) -> str:
    """The command for what goes when a host's interface is set down: its IPv6 address and routes.

    On a LAN, router advertisements bring the route for IPv6.
    """
    gateway = lan["gateway"].split("/")[0] if lan else GATEWAY
    commands = [f"ip route replace default via {gateway} dev {interface} onlink"]
    if "ip6" in spec:
        commands.append(f"ip address replace {spec['ip6']} dev {interface} nodad")
    if not lan:
        commands.append(f"ip -6 route replace default via {GATEWAY6} dev {interface}")
    return "; ".join(commands)


def adopt(host: Any) -> None:
    """Has the host's programs end with the namespace that this thread is in, if a lab made that."""
    if (namespace := Namespace.here()) and host.inNamespace:
        namespace.adopt(f"/proc/{host.pid}/ns/net")


def prepare(host: Any) -> None:
    """Call this before the host gets its link."""
    adopt(host)
    host.cmd("echo 0 > /proc/sys/net/ipv6/conf/default/disable_ipv6; ip link set lo up")


def stop_offloading(host: Any, interface: str) -> None:
    """A switch forwards frames as they are, so checksums and segments must be complete."""
    host.cmd(f"ethtool -K {interface} tx off rx off sg off tso off gso off gro off")


def configure(host: Any, interface: str, spec: Json, specs: Iterable[Json]) -> None:
    """`spec` is the host's entry in a network file, and `specs` are those of all hosts and LANs."""
    host.setIP(spec["ip"])
    stop_offloading(host, interface)
    host.cmd(routes(interface, spec))
    keys = ("ip", "ip6", "gateway", "gateway6")
    others = [other[key] for other in specs if other is not spec for key in keys if key in other]
    # It answers for a whole prefix, unless that would keep its packets from another host.
    for prefix in map(ipaddress.ip_network, spec.get("prefixes", [])):
        if not any(ipaddress.ip_interface(other).ip in prefix for other in others):
            host.cmd(f"ip route add local {prefix} dev lo")


def bridge(host: Any, uplink: str, spec: Json, lan: Json) -> None:
    """Makes a host the first of a LAN, with a bridge that has `uplink` as a port."""
    stop_offloading(host, uplink)
    host.cmd(
        f"ip link add {BRIDGE} address {host.MAC()} up type bridge; "
        f"ip link set {uplink} master {BRIDGE}; "
        f"ip address add {spec['ip']} dev {BRIDGE}; {routes(BRIDGE, spec, lan)}"
    )
    # Mininet's `pingall` asks the first interface.
    host.defaultIntf().ip = spec["ip"].split("/")[0]
