"""What twinpath reads from six running FRR routers, against those routers' own routes."""

import itertools
import json
import time

import pytest
from twinpath_lab.programs import twinpath, twinpath_json, wait_for
from twinpath_lab.system import ip_batch

from lab.speed.frr import Router

ROUTERS = range(1, 7)
# The kind of each subnet, its routers, and their interfaces' metric.
SUBNETS = [
    ("point-to-point", [1, 2], 10),
    ("point-to-point", [1, 2], 25),
    ("point-to-point", [2, 3], 7),
    ("point-to-point", [2, 3], 7),
    ("point-to-point", [1, 4], 30),
    ("point-to-point", [2, 6], 18),
    ("broadcast", [3, 4, 5], 5),
    ("broadcast", [5, 6], 6),
]
COMMANDS = {
    "ospf": ["show ip ospf database router json", "show ip ospf database network json"],
    "isis": ["show isis hostname", "show isis database detail"],
}
# What each protocol adds for the last step, to a router's own address.
LOOPBACK_METRIC = {"ospf": 0, "isis": 10}
DAEMONS = {
    "ospfd": """router ospf
 ospf router-id 10.255.0.{n}
 timers throttle lsa all 0
 timers lsa min-arrival 0
interface lo
 ip ospf area 0
""",
    "isisd": """router isis lab
 net 49.0001.0000.0000.000{n}.00
 is-type level-2-only
 lsp-gen-interval 1
 spf-interval 1
interface lo
 ip router isis lab
 isis passive
""",
}
INTERFACES = {
    "ospfd": """interface {name}
 ip ospf area 0
 ip ospf network {kind}
 ip ospf cost {metric}
 ip ospf hello-interval 1
 ip ospf dead-interval 4
""",
    "isisd": """interface {name}
 ip router isis lab
 isis metric {metric}
 isis hello-interval 1
{network}""",
}


def cable(routers):
    """Joins each subnet's routers by a bridge. Gives each router's configuration, by daemon."""
    configs = {n: {daemon: text.format(n=n) for daemon, text in DAEMONS.items()} for n in routers}
    for index, (kind, members, metric) in enumerate(SUBNETS):
        ip_batch(f"link add lan{index} up type bridge")
        for n in members:
            name = f"r{n}-lan{index}"
            ip_batch(
                f"link add {name} type veth peer name lan{index}-r{n}",
                f"link set lan{index}-r{n} master lan{index} up",
            )
            routers[n].take(name, f"172.16.{index}.{n}/24")
            network = " isis network point-to-point\n" if kind == "point-to-point" else ""
            for daemon, text in INTERFACES.items():
                configs[n][daemon] += text.format(
                    name=name, kind=kind, metric=metric, network=network
                )
    return configs


@pytest.fixture(scope="module")
def routers():
    made = {n: Router(f"10.255.0.{n}") for n in ROUTERS}
    try:
        for n, configs in cable(made).items():
            router = made[n]
            router.run("ip", "-batch", "-", stdin=f"link set lo up\naddr add 10.255.0.{n} dev lo")
            named = ["unshare", "--uts", "sh", "-ec", f'hostname r{n}; exec "$@"', "sh"]
            router.start_daemons(configs, named)
        yield made
    finally:
        for router in made.values():
            router.stop()
        ends = [f"r{n}-lan{i}" for i, (_, members, _) in enumerate(SUBNETS) for n in members]
        bridges = [f"lan{index}" for index in range(len(SUBNETS))]
        ip_batch(*(f"link delete {name}" for name in ends + bridges))


def vtysh(router, *commands):
    return router.run("vtysh", *(word for command in commands for word in ("-c", command)))


def frr_routes(routers, protocol):
    """The cost and the next routers from each router to each other, in FRR's routing tables."""
    routes = {}
    for source, router in routers.items():
        table = json.loads(vtysh(router, "show ip route json"))
        for target in set(routers) - {source}:
            for route in table.get(f"10.255.0.{target}/32", []):
                if route["protocol"] == protocol:
                    hops = {int(hop["ip"].split(".")[3]) for hop in route["nexthops"]}
                    routes[source, target] = (route["metric"] - LOOPBACK_METRIC[protocol], hops)
    return routes


def twinpath_routes(file):
    """The same, from the rules that twinpath plans for equal-cost multipath."""
    plan = twinpath_json("plan", file, "--scheme", "ecmp", "--format", "json")
    numbers = {name: int(name[-1]) for name in plan["switches"] if not name.startswith("lan-")}

    def route(source, target):
        if source == target:
            return 0, set()
        rules = plan["destinations"][target]["rules"][source]
        costs, hops = set(), set()
        for link in (plan["links"][rule["next"][0]["link"]] for rule in rules):
            neighbour = link["b"] if link["a"] == source else link["a"]
            cost, beyond = route(neighbour, target)
            costs.add(link["cost"] + cost)
            hops |= {numbers[neighbour]} if neighbour in numbers else beyond
        [cost] = costs
        return cost, hops

    return {(numbers[a], numbers[b]): route(a, b) for a, b in itertools.permutations(numbers, 2)}


@pytest.mark.parametrize("protocol", ["ospf", "isis"])
def test_the_shortest_paths_are_those_of_frrs_routing_tables(routers, protocol, tmp_path):
    file = tmp_path / "database"

    def has_converged():
        time.sleep(1)
        file.write_text(vtysh(routers[1], *COMMANDS[protocol]))
        if "7 switches, 10 links" not in twinpath("convert", file).stderr:
            return False
        return twinpath_routes(file) == frr_routes(routers, protocol)

    # IS-IS issues its first full LSPs only after half a minute.
    wait_for(has_converged, f"twinpath's paths to equal those of {protocol}", 90)
    routes = twinpath_routes(file)
    assert len(routes) == 30
    assert routes[2, 5] == (12, {3}) and routes[1, 4] == (22, {2}) and routes[2, 6] == (18, {3, 6})
    assert twinpath("compare", file).returncode == 0
