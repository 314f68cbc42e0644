"""Switches that are drained, have two addresses, or are down when the controller starts."""

import copy
import time

import pytest
from conftest import network
from twinpath_lab import LabError
from twinpath_lab.programs import start_controller, wait_for

SQUARE = {"links": [{"a": f"s{n}", "b": f"s{n % 4 + 1}"} for n in range(1, 5)]}


def changed(lab, switch, **keys):
    network = copy.deepcopy(lab.network)
    network["switches"][switch] |= keys
    return network


def seen(lab, switch):
    return next(each for each in lab.status()["switches"] if each["name"] == switch)


def test_a_transit_switch_is_drained_stopped_started_and_undrained_without_loss(twinpath_lab):
    lab = twinpath_lab(SQUARE)
    _, transit, _ = lab.paths("s1", "s3")["default"]
    (other,) = {"s2", "s4"} - {transit}
    with lab.flow("s1", "s3") as plain, lab.flow("s3", "s1", use="both") as duplicated:
        lab.reload(changed(lab, transit, drained=True))
        lab.wait_for_convergence()
        assert {path[1] for path in lab.paths("s1", "s3").values()} == {other}
        assert " 0% packet loss" in lab.host("s1").cmd(f"ping -c 1 {lab.address(transit)}")
        with pytest.raises(LabError, match=f'draining .*"{other}".* would cut off'):
            lab.reload(changed(lab, other, drained=True))
        assert "drained" not in lab.network["switches"][other]
        for event in (lab.stop, lab.start):
            event(transit)
            lab.wait_for_convergence()
        lab.reload(changed(lab, transit, drained=False))
        wait_for(lambda: lab.paths("s1", "s3")["default"][1] == transit, "the switch to be used")
        time.sleep(0.2)
    for flow in (plain, duplicated):
        assert flow.sent > 0 and (flow.lost, flow.duplicates) == (0, 0)

    with pytest.raises(LabError, match="cannot change the device_id of switch s1"):
        lab.reload(changed(lab, "s1", device_id=9))
    with pytest.raises(LabError, match="has no link s1 port 7 - s3 port 7"):
        diagonal = {"a": "s1", "a_port": 7, "b": "s3", "b_port": 7}
        lab.reload(lab.network | {"links": [*lab.network["links"], diagonal]})
    lab.reload(lab.network | {"links": lab.network["links"][1:]})
    lab.wait_for_convergence()
    assert lab.paths("s1", "s2")["default"] == ["s1", "s4", "s3", "s2"]


def test_a_session_moves_to_another_address_without_a_plan_or_a_loss(twinpath_lab):
    triangle = network("triangle")
    triangle["switches"]["s1"]["address"] = ["192.0.2.1:9559", "198.51.100.1:9559"]
    lab = twinpath_lab(triangle, agents=False)
    before = lab.log()
    with lab.flow("s1", "s2") as flow:
        for _ in range(2):
            first = seen(lab, "s1")["address"]
            lab.reconnect("s1")
            lab.disconnect("s1", first)
            wait_for(lambda old=first: seen(lab, "s1")["address"] != old, "the session to move")
            time.sleep(0.5)
    assert flow.sent > 0 and flow.lost == 0
    assert seen(lab, "s1")["addresses"] == lab.network["switches"]["s1"]["address"]
    since = lab.log().removeprefix(before)
    assert not any(words in since for words in ("new routes", "switch_offline", "link_down")), since
    # The moved session still carries probes and writes.
    lab.cut("s1", "s2")
    lab.wait_for_convergence()
    assert lab.paths("s1", "s2")["default"] == ["s1", "s3", "s2"]


def test_addresses_of_different_devices_are_named(twinpath_lab):
    lab = twinpath_lab(SQUARE)
    lab.controller("stop")
    # s4 comes back with s1's device ID, and the file takes it for a second way to s1.
    switches = lab.network["switches"]
    lab.stop("s4")
    lab.switch("s4").spec = switches["s4"] | {"device_id": 1}
    lab.start("s4")
    switches["s1"]["address"] = [switches["s1"]["address"], switches["s4"]["address"]]
    switches["s4"]["address"] = "127.0.0.1:9"
    lab.fabric.save()
    with lab.inside():
        controller = start_controller(lab.fabric.file)
    controller.wait_for_log('of switch "s1" lead to different devices')
    assert all(address in controller.log() for address in switches["s1"]["address"])


def test_a_controller_converges_and_alarms_while_a_switch_is_down(twinpath_lab):
    lab = twinpath_lab(SQUARE)
    lab.controller("stop")
    lab.stop("s2")
    lab.disconnect("s4")
    lab.controller("start")
    lab.wait_for_convergence()
    wait_for(lambda: "s1 - s2 does not work" in lab.log(), "the alarm")
    assert "ready\n" not in lab.log()
    # s4 forwards, though nobody can see how.
    assert " 0% packet loss" in lab.host("s1").cmd(f"ping -c 1 {lab.address('s3')}")
    exposed = {(pair["from"], pair["to"]): pair for pair in lab.status()["unprotected"]}
    assert exposed["s4", "s1"]["unknown"]
