"""Hosts and wires as people have them, and the survey of a lab's cabling."""

import contextlib
import copy
import json
import socket
import time

import finsy
from conftest import KIND, client_of
from twinpath_lab import Lab
from twinpath_lab.fabric import running
from twinpath_lab.programs import is_listening, twinpath, twinpath_json, wait_for
from twinpath_lab.units import seconds

LINE = [{"a": "s1", "b": "s2"}, {"a": "s2", "b": "s3"}]


def test_traceroutes_over_learning_bridges_disturb_nothing():
    with Lab({"links": LINE}, switch=KIND) as lab, lab.flow("h1", "h3") as flow:
        for source, destination in [("h1", "h3"), ("h3", "h1")]:
            for ipv6 in (False, True):
                address = lab.address(destination, ipv6)
                hops = lab.host(source).cmd(f"traceroute -n -q1 -N1 {address}").splitlines()
                assert (len(hops), address in hops[-1]) == (5, True), hops
        time.sleep(0.3)
    assert flow.lost == 0


def test_a_hosts_first_request_teaches_its_new_mac_address():
    with Lab({"links": LINE[:1]}, switch=KIND) as lab:
        for ipv6, mac in [(False, "02:00:00:aa:00:04"), (True, "02:00:00:aa:00:06")]:
            lab.host("h2").cmd(f"ip link set h2-eth0 address {mac}")
            lab.host("h2").cmd(f"ping -c1 -W0.2 {lab.address('h1', ipv6)}")
            wait_for(lambda mac=mac: mac in lab.log(), "the new address", 5)
            assert " 0% packet loss" in lab.host("h1").cmd(f"ping -c1 {lab.address('h2')}")


def test_a_host_with_a_strict_filter_and_no_default_route_answers_the_controller():
    with Lab({"links": LINE[:1]}, switch=KIND) as lab:
        lab.controller("stop")
        lab.host("h2").cmd("ip route delete default; sysctl net.ipv4.conf.all.rp_filter=1")
        lab.host("h2").cmd("ip link set h2-eth0 address 02:00:00:aa:00:01")
        lab.controller("start")
        wait_for(lambda: "02:00:00:aa:00:01" in lab.log(), "the host's answer")
        assert "10.0.2.254 " in lab.host("h2").cmd("ip -4 neighbour")


def test_a_host_on_a_port_that_the_switch_lacks_raises_an_alarm():
    with Lab({"links": LINE[:1]}, switch=KIND) as lab, lab.inside() as fabric:
        fabric.network["hosts"]["new"] = {"switch": "s2", "port": 9, "ip": "10.9.0.1/24"}
        fabric.save()
        assert lab.twinpath("reload")["applied"]
        wait_for(lambda: "host_silent" in lab.log(), "the alarm")
        assert lab.log().count("host_silent") == 1
        assert 'host "new" does not answer on port 9 of switch "s2"' in lab.log()


def test_a_sender_is_told_what_the_far_host_takes():
    hosts = {"h1": {"switch": "s1", "mtu": 9000}, "h2": {"switch": "s2", "mtu": 1500}}
    with Lab({"links": LINE[:1], "hosts": hosts}, switch=KIND, mtu=9000) as lab:
        for ipv6, fits in [(False, "mtu = 1500"), (True, "mtu=1480")]:
            ping = f"ping -n -c1 -W2 -s 4000 {lab.address('h2', ipv6)}"
            assert fits in lab.host("h1").cmd(ping + " -M do")
            assert " 0% packet loss" in lab.host("h1").cmd(ping.replace("4000", "1400"))


def test_new_transfers_run_through_small_links_while_the_controller_is_out_of_reach():
    with Lab({"links": LINE[:1]}, switch=KIND, mtu=1450) as lab:
        lab.disconnect("s1")
        for ipv6 in (False, True):
            with (
                lab.socket("h2", socket.SOCK_STREAM, ipv6) as server,
                lab.socket("h1", socket.SOCK_STREAM, ipv6) as client,
            ):
                server.bind(("", 5001 + ipv6))
                server.listen()
                client.connect((lab.address("h2", ipv6), 5001 + ipv6))
                client.sendall(bytes(20_000))
                client.shutdown(socket.SHUT_WR)
                with server.accept()[0] as accepted:
                    accepted.settimeout(30)
                    assert len(accepted.makefile("rb").read()) == 20_000


def cabling(network):
    def ends(link):
        return frozenset((link[end], link[f"{end}_port"]) for end in "ab")

    return {ends(link): link for link in network["links"]}


def test_a_survey_finds_the_labs_links_and_leaves_the_switches_as_they_were(tmp_path):
    links = [*LINE, {"a": "s1", "b": "s3", "delay": "20ms"}, {"a": "s1", "b": "s3", "mtu": 1400}]
    (file := tmp_path / "network.json").write_text(json.dumps({"links": links}))
    with running(
        twinpath_json("convert", file, "--format", "json"), KIND, controller=False
    ) as fabric:
        addresses = [spec["address"] for spec in fabric.network["switches"].values()]
        wait_for(lambda: all(map(is_listening, addresses)), "the switches")
        file.write_text(json.dumps({"switches": fabric.network["switches"]}))
        assert "twinpath survey" in twinpath("plan", file).stderr
        surveyed = twinpath_json("survey", file, "--format", "json")
        found, given = cabling(surveyed), cabling(fabric.network)
        print(*found.values(), sep="\n")
        assert (set(found), surveyed["hosts"]) == (set(given), {})
        for ends, link in given.items():
            # A veth passes four bytes more than its MTU, for a VLAN tag.
            assert found[ends]["mtu"] - link.get("mtu", 1540) in (0, 4)
            assert seconds(found[ends].get("delay")) >= 0.95 * seconds(link.get("delay"))

        fabric.start_controller()
        refused = twinpath("survey", file)
        assert (refused.returncode, "a controller leads switch" in refused.stderr) == (1, True)
        assert "switch_offline" not in fabric.controller.log()
        fabric.kill_controller()

        def entries():
            with contextlib.closing(client_of(fabric, "s1")) as client:
                return sorted(map(str, client.read(finsy.P4TableEntry())))

        before, changed = entries(), copy.deepcopy(fabric.network)
        changed["links"][0] |= {"a_port": 11, "cost": 7}
        changed["links"][3]["mtu"] = 1500
        changed["links"][2] = {"a": "s2", "a_port": 12, "b": "s3", "b_port": 12, "cost": 9}
        file.write_text(json.dumps(changed))
        differing = twinpath("survey", file, "-o", file)
        assert differing.returncode == 1
        assert "s1 port 11 - s2 port 2 was found as s1 port 2 - s2 port 2" in differing.stderr
        assert "s2 port 12 - s3 port 12 is in the file, and was not found" in differing.stderr
        assert "s1 port 3 - s3 port 3 was found, and is not in the file" in differing.stderr
        assert [link["cost"] for link in json.loads(file.read_text())["links"]] == [7, 1, 9, 1, 1]
        assert "bytes, and the file says 1500" in differing.stderr
        assert entries() == before
        fabric.start_controller()
