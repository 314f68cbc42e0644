"""Sets Linux hosts up for the fabric."""

import ipaddress
from collections.abc import Iterable
from typing import Any

from .namespaces import Namespace
from .programs import Json

# The fabric answers for any gateway, so these need not be anyone's addresses.
GATEWAY, GATEWAY6 = "169.254.0.1", "fe80::1"
# A host's addresses are ready at once, and it sends no multicast once its link is up.
QUIET_IPV6 = {
    "disable_ipv6": 0,
    "accept_dad": 0,
    "router_solicitations": 0,
    "mldv2_unsolicited_report_interval": 1,
    "keep_addr_on_down": 1,
}


def routes(interface: str) -> str:
    """The command for a host's default routes, which go whenever its interface is set down."""
    return (
        f"ip route replace default via {GATEWAY} dev {interface} onlink; "
        f"ip -6 route replace default via {GATEWAY6} dev {interface}"
    )


def adopt(host: Any) -> None:
    """Has the host's programs end with the namespace that this thread is in, if a lab made that."""
    if (namespace := Namespace.here()) and host.inNamespace:
        namespace.adopt(f"/proc/{host.pid}/ns/net")


def prepare(host: Any) -> None:
    """Call this before the host gets its link."""
    adopt(host)
    settings = [f"echo {v} > /proc/sys/net/ipv6/conf/default/{k}" for k, v in QUIET_IPV6.items()]
    host.cmd("; ".join([*settings, "ip link set lo up"]))


def stop_offloading(host: Any, interface: str) -> None:
    """A switch forwards frames as they are, so checksums and segments must be complete."""
    host.cmd(f"ethtool -K {interface} tx off rx off sg off tso off gso off gro off")


def configure(host: Any, interface: str, spec: Json, specs: Iterable[Json]) -> None:
    """`spec` is the host's entry in a network file, and `specs` are those of all hosts."""
    host.setIP(spec["ip"])
    stop_offloading(host, interface)
    host.cmd(f"ip address add {spec['ip6']} dev {interface}; {routes(interface)}")
    others = [other[key] for other in specs if other is not spec for key in ("ip", "ip6")]
    # It answers for a whole prefix, unless that would keep its packets from another host.
    for prefix in map(ipaddress.ip_network, spec.get("prefixes", [])):
        if not any(ipaddress.ip_interface(other).ip in prefix for other in others):
            host.cmd(f"ip route add local {prefix} dev lo")
