"""A lab that is cabled and addressed as p4-utils does it, under `twinpath run p4app.json`."""

import contextlib
import itertools
import json

from conftest import KIND
from mininet.link import Link
from mininet.node import Host, Node
from twinpath_lab.programs import start_controller, start_switch

P4APP = {
    "p4_src": "unused.p4",
    "topology": {
        "assignment_strategy": "l3",
        "hosts": {"h1": {}, "h2": {}, "web": {}},
        "switches": {"s10": {}, "s2": {}, "s1": {}},
        "links": [
            ["s2", "s10"],
            ["s10", "s1", {"weight": 5}],
            ["s1", "s2"],
            ["web", "s10"],
            ["h2", "s2"],
            ["h1", "s1"],
        ],
    },
}
# What p4-utils makes of that file: device IDs and gRPC ports, cables, and the hosts' subnets.
SWITCHES = {"s1": (1, 9559), "s2": (2, 9560), "s10": (3, 9561)}
CABLES = [
    ("h1", 0, "s1", 1),
    ("h2", 0, "s2", 1),
    ("s1", 2, "s2", 2),
    ("s2", 3, "s10", 1),
    ("s10", 2, "s1", 3),
    ("web", 0, "s10", 3),
]
SUBNETS = {"h1": (1, 1), "h2": (2, 2), "web": (3, 1)}


def configure(host, switch, number):
    """p4-utils gives a host a static ARP entry for its gateway, with a MAC of its own making."""
    subnet, mac = f"10.{switch}.{number}", f"0a:{switch:02x}:{number:02x}:02"
    host.setMAC(f"00:00:{mac}")
    host.setIP(f"{subnet}.2/24")
    host.setDefaultRoute(f"via {subnet}.1")
    host.setARP(f"{subnet}.1", f"00:01:{mac}")


def test_all_hosts_of_a_p4_utils_lab_reach_each_other(tmp_path):
    file = tmp_path / "p4app.json"
    file.write_text(json.dumps(P4APP))
    with contextlib.ExitStack() as lab:
        nodes = {name: Host(name) for name in SUBNETS}
        nodes |= {name: Node(name, inNamespace=False) for name in SWITCHES}
        for node in nodes.values():
            lab.callback(node.terminate)
        for a, a_port, b, b_port in CABLES:
            lab.callback(Link(nodes[a], nodes[b], port1=a_port, port2=b_port).delete)
        for name, subnet in SUBNETS.items():
            configure(nodes[name], *subnet)
        for name, (device_id, grpc_port) in SWITCHES.items():
            spec = {"device_id": device_id, "address": f"127.0.0.1:{grpc_port}", "cpu_port": 255}
            ports = {port: interface.name for port, interface in nodes[name].intfs.items()}
            lab.callback(start_switch(KIND, spec, ports).kill)
        controller = start_controller(file)
        lab.callback(controller.kill)
        controller.wait_for_log("ready\n")

        for a, b in itertools.permutations(SUBNETS, 2):
            answer = nodes[a].cmd(f"ping -n -c 1 -w 5 {nodes[b].IP()}")
            assert " 1 received" in answer, answer + controller.log()
