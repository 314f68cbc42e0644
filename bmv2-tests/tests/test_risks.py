"""Ducts that are cut, and second failures, with Linux hosts."""

import time

from conftest import DETECTION

# The shortest pair from s to t leaves by one duct, and the next shortest arrives by another.
DUCTS = {
    "links": [
        {"a": "s", "b": "a", "risks": ["west"]},
        {"a": "s", "b": "b", "risks": ["west"]},
        {"a": "s", "b": "c", "cost": 2, "risks": ["north"]},
        {"a": "a", "b": "t", "risks": ["east"]},
        {"a": "b", "b": "t", "cost": 3, "risks": ["south"]},
        {"a": "c", "b": "t", "cost": 3, "risks": ["east"]},
    ]
}


def test_a_duplicated_flow_loses_nothing_with_each_duct_cut(twinpath_lab):
    both = [{"match": {}, "use": "both"}]
    lab = twinpath_lab(DUCTS, routing={"disjoint": "risk"}, policies=both)
    paths = lab.paths("s", "t")
    assert (paths["a"], paths["b"]) == (["s", "b", "t"], ["s", "c", "t"])
    with lab.flow("s", "t", rate=200) as there, lab.flow("t", "s", rate=200, ipv6=True) as back:
        for duct in ("west", "north", "east", "south"):
            for event in (lab.cut_risk, lab.restore_risk):
                event(duct)
                lab.wait_for_convergence()
    for flow in (there, back):
        assert flow.sent > 0 and (flow.lost, flow.duplicates) == (0, 0), flow
    assert lab.twinpath("verify", lab.fabric.file, "--live")["passed"]


def test_a_plain_flow_survives_two_cuts_on_its_way(twinpath_lab):
    links = [("s1", "s4"), ("s1", "s2"), ("s2", "s4"), ("s2", "s3"), ("s3", "s4")]
    network = {"links": [{"a": a, "b": b, "cost": 1 + (b == "s2")} for a, b in links]}
    lab = twinpath_lab(network, routing={"reconverge_delay": "10m"})
    lab.cut("s1", "s4")
    lab.cut("s2", "s4")
    time.sleep(DETECTION)
    with lab.capture("s3", "s4") as frames, lab.flow("s1", "s4", rate=200) as flow:
        time.sleep(0.5)
    assert flow.lost == 0 < flow.sent == len(frames)
    assert {frame.data[37] >> 6 for frame in frames} == {2}


def test_no_packet_is_doubled_when_either_edge_restarts(twinpath_lab):
    delays = {("s1", "s2"): "1ms", ("s1", "s3"): "400ms", ("s3", "s2"): "400ms"}
    links = [{"a": a, "b": b, "delay": delay} for (a, b), delay in delays.items()]
    lab = twinpath_lab({"links": links}, policies=[{"match": {}, "use": "both"}])
    assert lab.status()["windows"][0]["skew_us"] == 799_000
    with lab.flow("s1", "s2", rate=200) as flow:
        for edge in ("s2", "s1"):
            time.sleep(1)
            lab.stop(edge)
            lab.start(edge)
            time.sleep(1)
            lab.wait_for_convergence()
        time.sleep(0.5)
    assert flow.duplicates == 0 and flow.packets[-1][1] is not None, flow
