"""The schemes on every network of the topohub package."""

import json
from importlib.resources import files

import pytest

from lab.programs import twinpath, twinpath_json

DATA = files("topohub") / "data"


def networks(tmp_path, *folders):
    for folder in folders:
        for path in sorted((DATA / folder).rglob("*.json")):
            graph = json.loads(path.read_text())
            links = [
                {"a": str(e["source"]), "b": str(e["target"]), "km": e["dist"]}
                for e in graph["edges"]
            ]
            file = tmp_path / path.name
            file.write_text(json.dumps({"links": links}))
            yield file, len(graph["nodes"])


@pytest.mark.parametrize("disjoint", ["link", "node"])
def test_tags_fit_dscp_up_to_200_nodes(tmp_path, disjoint):
    flags = ["--summary", "--cost", "distance", "--disjoint", disjoint, "--format", "json"]
    small = (file for file, nodes in networks(tmp_path, "") if nodes <= 200)
    widths = [twinpath_json("plan", file, *flags)["totals"]["tag_bits"] for file in small]
    assert len(widths) > 500
    assert max(widths) <= 6


@pytest.mark.parametrize("scheme", ["spdp", "dmrt", "mrt"])
@pytest.mark.parametrize("disjoint", ["link", "node"])
def test_every_single_failure_that_leaves_a_route_is_survived(tmp_path, scheme, disjoint):
    flags = ["--scheme", scheme, "--disjoint", disjoint, "--cost", "distance", "--format", "json"]
    checked = 0
    for file, _ in networks(tmp_path, "topozoo", "sndlib"):
        result = twinpath("verify", file, *flags)
        assert result.returncode == 0, (file.name, result.stdout, result.stderr)
        _, links, switches = json.loads(result.stdout)["results"]
        assert links["dropped"] == 0 and (disjoint == "link" or switches["dropped"] == 0)
        checked += 1
    assert checked > 200
