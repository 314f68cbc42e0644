"""The schemes on every network of the topohub package."""

import json
from importlib.resources import files

import pytest

from lab.programs import twinpath, twinpath_json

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
