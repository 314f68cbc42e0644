"""The bundled scenario files, unchanged from what `twinpath lab` runs."""

import pytest
from conftest import KIND
from twinpath_lab import scenario

from lab import ROOT

FILES = sorted((ROOT / "topologies/scenarios").glob("*.yaml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_scenario_meets_its_expectations(path):
    report = scenario.run(path, KIND)
    assert report["passed"], report
    assert all(flow["received"] > 0 for flow in report["flows"])
