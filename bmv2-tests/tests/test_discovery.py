"""One-shot discovery on a 3 x 3 mesh, with its frames on the real links."""

import contextlib
import socket
import time

import pytest
from conftest import DETECTION, KIND, assert_lossless, flow, network, policy
from twinpath_lab.capture import drain, tap
from twinpath_lab.fabric import running
from twinpath_lab.programs import twinpath, twinpath_json
from twinpath_lab.traffic import flowing, request_option

from lab import frames


@pytest.fixture
def mesh(tmp_path):
    twinpath("generate", "grid", 3, "-o", tmp_path / "mesh.yaml")
    return tmp_path / "mesh.yaml"


def test_a_duplicated_flow_loses_nothing_with_each_link_cut(mesh):
    with running(network(mesh, [policy("both", "discovered")], scheme="spf"), KIND) as fabric:
        pairs = [("s1", "s9"), ("s3", "s7"), ("s5", "s2"), ("s4", "s6")]
        flows = [flow(fabric, *pair, 7000 + i, rate=100) for i, pair in enumerate(pairs)]
        with flowing(fabric, flows) as traffic:
            for wire in fabric.wires:
                for change in (wire.cut, wire.restore):
                    rounds = fabric.controller.log().count("discovery has found")
                    change()
                    fabric.controller.wait_for_log("discovery has found", rounds + 1)
                    time.sleep(0.1)
        assert_lossless(traffic)


def test_a_live_round_finds_paths_that_a_selector_picks(mesh):
    with running(network(mesh), KIND) as fabric, contextlib.ExitStack() as stack:
        taps = [stack.enter_context(tap(wire.ends[0])) for wire in fabric.wires]
        # For another network, no round is run: the count of frames below would show it.
        refused = twinpath("discover", "triangle", "--live")
        assert refused.returncode == 2 and "a network with other links" in refused.stderr
        found = twinpath_json("discover", fabric.file, "--live", "--format", "json")
        print({key: found[key] for key in ("path_count", "convergence_ms", "frames", "references")})
        crossed = [f for t in taps for f in drain(t) if f[12:14] == b"\x88\xb5" and f[14] >= 16]
        assert len(crossed) == found["frames"]
        assert len({(path["from"], path["to"]) for path in found["paths"]}) == 72

        pairs = {}
        for path in found["paths"]:
            pairs.setdefault((path["from"], path["to"]), []).append(path["links"])
        ends, paths = max(pairs.items(), key=lambda item: len(item[1]))
        assert len(paths) == 3
        source, destination = map(fabric.host_on, ends)
        stack.enter_context(fabric.socket(destination)).bind(("", 9))
        for rank, links in enumerate(paths):
            with fabric.socket(source) as sender:
                sender.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, request_option(128 + rank))
                sender.sendto(b"which way?", (fabric.address(destination), 9))
            time.sleep(DETECTION)
            seen = [[d for d in map(frames.parse, drain(t)) if d] for t in taps]
            assert {link for link, datagrams in enumerate(seen) if datagrams} == set(links)
            assert all(frames.PATH_ID in d.options for datagrams in seen for d in datagrams)
