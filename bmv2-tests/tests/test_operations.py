"""What an operator sees and does: the API, reloads, metrics, logs and TLS."""

import json
import re
import signal
import subprocess
import time
import urllib.request

import pytest
from conftest import (
    DETECTION,
    KIND,
    assert_lossless,
    flow,
    network,
    ping_counts,
    policy,
    start_ping,
)
from twinpath_lab.fabric import running
from twinpath_lab.programs import start_controller, twinpath, twinpath_json, wait_for
from twinpath_lab.traffic import flowing

POLICIES = [policy("both", dst_port=7000), policy("both", "on-demand", dst_port=7001)]


def ask(*arguments):
    return twinpath_json(*arguments, "--format", "json")


def ways(answer):
    return [" ".join(path["switches"]) for path in answer["paths"]]


def test_status_and_metrics_show_links_unprotected_pairs_and_drops():
    with running(network("triangle"), KIND, controller=False) as fabric:
        controller = fabric.start_controller("--metrics", "127.0.0.1:9100", "--log-format", "json")
        assert ask("status")["unprotected_pairs"] == 0
        # A switch that was programmed last has dropped its neighbours' first probes. Hosts and
        # bridges send multicast of their own at any time.
        at_start = ask("status")["switches"][0]["drops"]
        assert set(at_start) <= {"unknown_port", "not_routable"}
        fabric.hosts["h1"].cmd("ping -c 1 -W 0.1 192.0.2.1")
        fabric.wire("s1", "s2").cut()
        wait_for(lambda: ask("status")["unprotected_pairs"] == 6, "the line to be unprotected")
        status = ask("status")
        assert [link["state"] for link in status["links"]] == ["down", "up", "up"]
        exposed = {"from": "s2", "to": "s1", "link": "s3 - s2", "unknown": False}
        assert status["unprotected"][0] == exposed
        drops, multicast = status["switches"][0]["drops"], {"not_routable": None}
        assert drops | multicast == at_start | {"unknown_destination": 1} | multicast

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        metrics = direct.open("http://127.0.0.1:9100/metrics").read().decode().splitlines()
        assert 'twinpath_link_up{link="0",a="s1",b="s2"} 0' in metrics
        assert 'twinpath_drops_total{switch="s1",reason="unknown_destination"} 1' in metrics

        fabric.switches["s3"].stop()
        wait_for(lambda: "cannot connect" in twinpath("status").stdout, "s3 to be missed")
        controller.child.send_signal(signal.SIGTERM)
        assert controller.child.wait(timeout=10) == 0
        lines = [json.loads(line) for line in controller.log().splitlines() if line != "ready"]
        assert {"link_down", "switch_offline"} <= {line.get("alarm") for line in lines}
        assert twinpath("status").returncode == 1


def test_trace_and_traceroute_agree_on_where_packets_go():
    with running(network("trap", POLICIES, reconverge_delay="10m"), KIND) as fabric:

        def traceroute():
            target = fabric.address(fabric.host_on("t"))
            text = fabric.hosts["h1"].cmd(f"traceroute -n -q 1 -N 1 -w 2 {target}")
            names = {spec["ip"]: name for name, spec in fabric.network["switches"].items()}
            *hops, last = re.findall(r"^ *\d+ +(\S+)", text, re.MULTILINE)
            assert last == target
            return [" ".join(names[hop] for hop in hops)]

        pair = ["s a d t", "s c b t"]
        assert ways(ask("paths", "s", "t")) == ["s a b t", *pair]
        assert ways(ask("trace", "s", "t")) == traceroute() == ["s a b t"]
        assert ways(ask("trace", "h1", "10.0.4.1", "--dst-port", 7000)) == pair
        with flowing(fabric, [flow(fabric, "s", "t", 7001)]):
            time.sleep(0.2)
        pinned = ask("trace", "s", "t", "--dst-port", 7001)
        assert (ways(pinned), pinned["paths"][0]["supplier"]) == (pair, "on-demand")
        fabric.wire("a", "b").cut()
        fabric.controller.wait_for_log("a - b is down")
        time.sleep(DETECTION)
        assert ways(ask("trace", "s", "t")) == traceroute() == ["s a d t"]
        assert twinpath("paths", "s", "nowhere").returncode == 2


def test_trace_knows_each_ecmp_flows_way():
    # This is about the hash. At 10 ms, the probes of 25 BMv2 switches alone would fill two cores.
    with running(network("grid-5x5", scheme="ecmp", probe_interval="200ms"), KIND) as fabric:
        names = {spec["ip"]: name for name, spec in fabric.network["switches"].items()}
        seen = set()
        for port in range(4000, 4006):
            command = f"traceroute -n -q 1 -w 2 -U -p {port} --sport={port} 10.0.13.1"
            hops = re.findall(r"^ *\d+ +(\S+)", fabric.hosts["h1"].cmd(command), re.MULTILINE)
            traced = ways(ask("trace", "s1", "s13", "--src-port", port, "--dst-port", port))
            assert traced == [" ".join(names[hop] for hop in hops[:-1])]
            seen.update(traced)
        assert len(seen) > 1


def test_reloads_lose_nothing_and_a_broken_file_changes_nothing():
    with running(network("trap", POLICIES), KIND) as fabric:
        spec, links = fabric.network, fabric.network["links"]
        flows = [flow(fabric, *ends, port) for ends in ("st", "ts") for port in (7000, 7001, 7002)]

        def reload(*flags):
            fabric.save()
            return twinpath("reload", *flags).stdout.splitlines()

        # A trace also shows the ports that the flows' first burst makes suspect on a slow machine.
        links[1]["drained"] = True
        change = "change link a - b: drained from unset to true"
        assert reload("--dry-run") == [change, "not applied: this was a dry run"]
        assert ways(ask("trace", "s", "t")) == ["s a b t"]

        with flowing(fabric, flows) as traffic:
            assert reload() == [change, "applied"]
            assert ask("status")["links"][1]["state"] == "drained"
            time.sleep(DETECTION)
            fabric.wires[1].unplug()
            time.sleep(DETECTION)
            fabric.wires[1].restore()

            # Every switch gets another place in the file, and every tag another meaning.
            del links[1]["drained"]
            spec["switches"] = dict(reversed(spec["switches"].items()))
            spec["routing"]["scheme"] = "dmrt"
            assert reload()[-1] == "applied"

            fabric.file.write_text("links:\n  - { a: s, b: a, cost: 0 }\n")
            for flags in (["--dry-run"], []):
                assert "reload_refused" not in fabric.controller.log()
                refused = twinpath("reload", *flags)
                assert refused.returncode == 2 and "network.json:2: cost must be" in refused.stderr
            fabric.controller.wait_for_log("reload_refused")

            del links[0]
            fabric.save()
            fabric.controller.child.send_signal(signal.SIGHUP)
            fabric.controller.wait_for_log("reloading: remove link s - a")
            time.sleep(3)
        assert_lossless(traffic)
        assert ways(ask("trace", "s", "t")) == ["s c b t"]
        assert twinpath("verify", fabric.file, "--live").returncode == 0


def test_a_hosts_mac_is_learned_and_followed():
    with running(network("triangle"), KIND) as fabric:
        assert ping_counts(start_ping(fabric, "s1", "s2", "-c", 1)) == (1, 1, 0)
        fabric.hosts["h2"].cmd("ip link set h2-eth0 address 02:aa:bb:cc:dd:ee")
        fabric.controller.wait_for_log('host "h2" has the MAC address 02:aa:bb:cc:dd:ee')
        assert ping_counts(start_ping(fabric, "s1", "s2", "-c", 3, "-i", 0.2))[1] >= 2


@pytest.fixture
def certificates(tmp_path):
    """For each of the authorities `ours` and `theirs`: its file, a certificate and its key."""

    def make(name, *flags):
        files = [tmp_path / f"{name}.{kind}" for kind in ("pem", "key")]
        command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", f"-subj=/CN={name}"]
        command += ["-out", files[0], "-keyout", files[1], *flags]
        subprocess.run(command, check=True, capture_output=True)
        return files

    made = {}
    for name in ("ours", "theirs"):
        authority, key = make(name)
        leaf = ["-addext=subjectAltName=IP:127.0.0.1", "-addext=basicConstraints=CA:FALSE"]
        made[name] = [authority, *make(f"{name}-leaf", "-CA", authority, "-CAkey", key, *leaf)]
    return made


def tls(peer, authority, certificate, key):
    return [f"--{peer}-ca", authority, f"--{peer}-cert", certificate, f"--{peer}-key", key]


def test_tls_works_and_a_wrong_certificate_is_refused(certificates):
    ours, theirs = certificates["ours"], certificates["theirs"]
    wrong = [[ours[0], *theirs[1:]], [theirs[0], *ours[1:]]]
    with running(network("triangle"), KIND, controller=False) as fabric:
        flags = ["--grpc-server-ssl", "--grpc-server-with-client-auth", "--grpc-server-cacert"]
        flags += [ours[0], "--grpc-server-cert", ours[1], "--grpc-server-key", ours[2]]
        for switch in fabric.switches.values():
            switch.stop()
            switch.spec = switch.spec | {"flags": flags}
            switch.start()
        fabric.start_controller(*tls("switch", *ours), *tls("api", *ours), "--api", "0.0.0.0:9550")
        assert fabric.net.pingAll(timeout="2") == 0
        assert twinpath("verify", fabric.file, "--live", *tls("switch", *ours)).returncode == 0
        assert ask("status", *tls("api", *ours))["ready"]

        before = fabric.controller.log()
        for files in [None, *wrong]:
            assert twinpath("status", *(tls("api", *files) if files else [])).returncode == 1
            intruder = start_controller(fabric.file, *(tls("switch", *files) if files else []))
            intruder.wait_for_log('switch "s3"')
            time.sleep(0.3)
            intruder.kill()
            assert "ready\n" not in intruder.log()
            assert "certificate" in intruder.log(), intruder.log()
        assert fabric.controller.log() == before


def test_the_api_stays_on_loopback_without_tls():
    result = twinpath("run", "triangle", "--api", "0.0.0.0:9550")
    assert result.returncode == 2 and "without TLS" in result.stderr
