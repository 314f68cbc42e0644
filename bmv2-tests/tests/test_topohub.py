"""The schemes on every network of the topohub package."""

import functools
import json
from importlib.resources import files

import pytest
from twinpath_lab.programs import twinpath, twinpath_json

DATA = files("topohub") / "data"


def networks(*folders):
    for folder in folders:
        for path in sorted((DATA / folder).rglob("*.json")):
            yield path, json.loads(path.read_text())


def test_every_network_loads_with_its_nodes_and_links():
    checked = 0
    for file, graph in networks(""):
        loaded = twinpath_json("convert", file, "--format", "json")
        sizes = [len(loaded["switches"]), len(loaded["links"])]
        assert sizes == [len(graph["nodes"]), len(graph["edges"])], file.name
        checked += 1
    assert checked > 700


@pytest.mark.parametrize("disjoint", ["link", "node"])
def test_tags_fit_dscp_up_to_200_nodes(disjoint):
    flags = ["--summary", "--cost", "distance", "--disjoint", disjoint, "--format", "json"]
    small = (file for file, graph in networks("") if len(graph["nodes"]) <= 200)
    widths = [twinpath_json("plan", file, *flags)["totals"]["tag_bits"] for file in small]
    assert len(widths) > 500
    assert max(widths) <= 6


@pytest.mark.parametrize("scheme", ["spdp", "dmrt", "mrt"])
@pytest.mark.parametrize("disjoint", ["link", "node"])
def test_every_single_failure_that_leaves_a_route_is_survived(scheme, disjoint):
    flags = ["--scheme", scheme, "--disjoint", disjoint, "--cost", "distance", "--format", "json"]
    checked = 0
    for file, _ in networks("topozoo", "sndlib"):
        result = twinpath("verify", file, *flags)
        assert result.returncode == 0, (file.name, result.stdout, result.stderr)
        _, links, switches = json.loads(result.stdout)["results"]
        assert links["dropped"] == 0 and (disjoint == "link" or switches["dropped"] == 0)
        checked += 1
    assert checked > 200


def double_failures_lost(plan, repairs, hops):
    """Walks the plan's rules with this many repairs for a packet, and hops for a rule."""
    ends = [(link["a"], link["b"]) for link in plan["links"]]

    def walk(rules, here, dead):
        tag, left, taken = 0, repairs, []
        while here in rules:
            rule = next(rule for rule in rules[here] if tag & rule["mask"] == rule["value"])
            hop = next((hop for hop in rule["next"][:hops] if hop["link"] not in dead), None)
            if hop is None or (left := left - ("set_tag" in hop)) < 0:
                return taken, False
            tag, (a, b) = hop.get("set_tag", tag), ends[hop["link"]]
            taken.append(hop["link"])
            here = b if here == a else a
        return taken, True

    @functools.cache
    def part(start, dead):
        found, size = {start}, 0
        while size != (size := len(found)):
            found.update(
                *(pair for i, pair in enumerate(ends) if i not in dead and found & {*pair})
            )
        return found

    lost = set()
    for destination, routes in plan["destinations"].items():
        for source in routes["rules"]:
            for first in walk(routes["rules"], source, ())[0]:
                # A second failure matters only where it is on the repaired path.
                for second in walk(routes["rules"], source, {first})[0]:
                    dead = frozenset((first, second))
                    if not walk(routes["rules"], source, dead)[1] and source in part(
                        destination, dead
                    ):
                        lost.add((source, destination, dead))
    return len(lost)


@pytest.mark.parametrize("name", ["sndlib/cost266", "sndlib/nobel-eu", "topozoo/Renater2010"])
def test_a_second_repair_and_a_spare_hop_save_most_double_failures(name):
    flags = ["--core", "--cost", "distance", "--format", "json"]
    plan = twinpath_json("plan", DATA / f"{name}.json", *flags)
    once, twice, spare = (double_failures_lost(plan, *way) for way in [(1, 2), (2, 2), (2, 3)])
    print(f"{name}: {once} lost with one repair, {twice} with two, {spare} with the spare hop too")
    assert spare < twice and spare <= 0.6 * once
