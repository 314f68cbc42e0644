"""Follows docs/two-sites.md."""

import configparser
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest
from twinpath_lab.programs import binary, wait_for

from lab import ROOT
from lab.boxes import sites

PAGE = (ROOT / "docs/two-sites.md").read_text()
BLOCKS = dict(re.findall(r"```\w+\n# (.*?)\n(.*?)```", PAGE, re.S))
UNIT = "/etc/systemd/system/twinpath-node@.service"


def add_uplinks(both):
    """Gives the router of each."""
    routers = [both.new_box(), both.new_box()]
    for site, addresses in re.findall(r"^\| (north|south) \| \S+ \| (.*) \|$", PAGE, re.M):
        addresses = addresses.split(" | ")
        for number, router in enumerate(routers):
            both.boxes[site].cable(f"wan{number}", router, site)
            both.boxes[site].run(f"ip address add {addresses[2 * number]}/25 dev wan{number}")
            router.run(f"ip address add {addresses[2 * number + 1]}/25 dev {site}")
    for router in routers:
        router.run("echo 1 > /proc/sys/net/ipv4/ip_forward")
    return routers


def as_systemd_would(site, folder):
    """The unit's command, for a user who has only its capabilities."""
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(BLOCKS[UNIT].replace("%i", site).replace("%d", str(folder)))
    wanted = unit["Service"]["AmbientCapabilities"].lower().replace("cap_", "+").replace(" ", ",")
    user = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
    user += [f"--inh-caps=-all,{wanted}", f"--ambient-caps=-all,{wanted}"]
    command = unit["Service"]["ExecStart"].replace("/usr/local/bin", str(folder)).split()
    return ["env", "-C", folder, *user, *command]


@pytest.fixture
def folder():
    """Another user can enter this one."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:
        os.chmod(name, 0o755)
        shutil.copy(binary(), Path(name, "twinpath"))
        yield Path(name)


def test_no_packet_is_lost_when_either_uplink_is_cut(folder):
    (folder / "network.yaml").write_text(BLOCKS["/etc/twinpath/network.yaml"])
    subprocess.run(["sh", "-ec", BLOCKS["/etc/twinpath"] + "chmod a+r *"], cwd=folder, check=True)
    with sites() as both:
        routers, north = add_uplinks(both), both.boxes["north"]
        nodes = []
        for site, box in both.boxes.items():
            box.run(BLOCKS[site])
            nodes.append(box.start(*as_systemd_would(site, folder)))
        controller = north.start("env", "-C", folder, binary(), *BLOCKS["controller"].split()[1:])
        for process in (controller, *nodes):
            process.wait_for_log("ready\n")
        assert not any("WARN" in node.log() for node in nodes)
        both.await_pings()

        def status():
            return json.loads(north.run(f"{binary()} status --format json"))

        def states():
            return [link["state"] for link in status()["links"]]

        # The first transfer teaches the host the path's MTU.
        with both.iperf3("--bytes", "1M"):
            pass
        # Each round cuts the uplink that has the control session, which then moves to the other.
        for _ in routers:
            wait_for(lambda: states() == ["up", "up"], "both links")
            in_use = status()["switches"][1]["address"]
            number = status()["switches"][1]["addresses"].index(in_use)
            before = both.hosts["north"].counters()
            datagrams = ["--udp", "--bitrate", "5M", "--length", 1200, "--window", "200K"]
            with (
                both.iperf3("--time", 3, "--bitrate", "50M", "--length", "16K") as tcp,
                both.iperf3("--time", 3, *datagrams, port=5202) as udp,
            ):
                time.sleep(1)
                routers[number].run("echo 0 > /proc/sys/net/ipv4/ip_forward")
            after = both.hosts["north"].counters()
            # A receiver reports the segments that were sent again for nothing.
            again, needless = (
                after[name] - before[name] for name in ("TcpRetransSegs", "TcpExtTCPDSACKRecvSegs")
            )
            assert tcp["sum_received"]["bytes"] > 0 and again == needless
            assert udp["sum"]["packets"] > 0 and udp["sum"]["lost_packets"] == 0
            wait_for(lambda: states()[number] == "down", "the link to be down")  # noqa: B023
            south = status()["switches"][1]
            assert south["state"] == "online" and south["address"] != in_use
            routers[number].run("echo 1 > /proc/sys/net/ipv4/ip_forward")
