"""The election, against three real members of etcd with their default settings."""

import base64
import contextlib
import json
import re
import tempfile
import time
import urllib.error
import urllib.request

import pytest
from conftest import KIND, assert_lossless, flow, network, policy
from test_operations import certificates, tls  # noqa: F401
from twinpath_lab.fabric import running
from twinpath_lab.programs import Process, is_listening, start_controller, twinpath, wait_for
from twinpath_lab.system import replace_nft_table
from twinpath_lab.traffic import flowing

LEADS, STOPS = "this controller is the leader", "stops leading"
CLIENTS = [f"127.0.0.1:{2381 + number}" for number in range(3)]
PEER_PORTS = [2391 + number for number in range(3)]
# Each member runs in a group of its own, by which the firewall tells their packets apart.
FIRST_GROUP = 60_000


def get(address, path, body=None):
    """The status and the text. With a body, this posts it as JSON."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    data = json.dumps(body).encode() if body else None
    try:
        with direct.open(f"http://{address}{path}", data, timeout=5) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def members_up(controller):
    return re.findall(r"etcd_member_up{.*} 1", get(controller.web, "/metrics")[1])


class Etcd:
    def __init__(self):
        self.members = {}
        self.start_empty()

    def start_empty(self):
        self.folder = tempfile.mkdtemp()
        for number in range(3):
            self.start(number)
        self.leader()

    def start(self, number):
        peers = [f"http://127.0.0.1:{port}" for port in PEER_PORTS]
        flags = [f"--name=m{number}", f"--data-dir={self.folder}/{number}"]
        flags += ["--initial-cluster=" + ",".join(f"m{n}={url}" for n, url in enumerate(peers))]
        flags += [f"--{f}-peer-urls={peers[number]}" for f in ("listen", "initial-advertise")]
        flags += [f"--{f}-client-urls=http://{CLIENTS[number]}" for f in ("listen", "advertise")]
        group = ["setpriv", "--clear-groups", "--regid", FIRST_GROUP + number]
        self.members[number] = Process(*group, "etcd", *flags)

    def leader(self, among=range(3)):
        """Waits until all of these members follow one of them."""

        def says(number, what):
            with contextlib.suppress(OSError):
                return f"\netcd_server_{what} 1" in get(CLIENTS[number], "/metrics")[1]

        while True:
            wait_for(lambda: all(says(n, "has_leader") for n in among), "etcd's election")
            if len(leaders := [n for n in among if says(n, "is_leader")]) == 1:
                return leaders[0]
            time.sleep(0.05)

    @contextlib.contextmanager
    def failing(self, number, how):
        if how == "cut off":
            ports = ", ".join(map(str, PEER_PORTS))
            rules = f"meta skgid {FIRST_GROUP + number} tcp dport {{ {ports} }} drop\n"
            rules += f"tcp dport {PEER_PORTS[number]} drop\ntcp sport {PEER_PORTS[number]} drop"
            chain = f"chain peers {{ type filter hook output priority 0; {rules}\n}}\n"
            replace_nft_table("ip etcd", chain)
        else:
            {"hung": Process.pause, "dead": Process.kill}[how](self.members[number])
        try:
            yield
        finally:
            replace_nft_table("ip etcd", "")
            self.start(number) if how == "dead" else self.members[number].resume()

    def stop(self):
        for member in self.members.values():
            member.kill()


@contextlib.contextmanager
def cluster(spec=None):
    """The fabric, etcd, and a function that starts one more controller."""
    with contextlib.ExitStack() as stack:
        etcd, ports = Etcd(), iter(range(9600, 9999))
        stack.callback(etcd.stop)
        spec = spec or network("triangle", [policy("both")])
        fabric = stack.enter_context(running(spec, KIND, controller=False))

        def controller(until, *flags, members=CLIENTS):
            api, web = (f"127.0.0.1:{next(ports)}" for _ in range(2))
            flags += ("--etcd", ",".join(members), "--api", api, "--metrics", web)
            process = start_controller(fabric.file, *flags)
            stack.callback(process.kill)
            process.web = web
            process.wait_for(lambda: is_listening(web), "the metrics")
            if until:
                process.wait_for(lambda: get(web, "/readyz") == (200, f"{until}\n"), until)
            return process

        yield fabric, etcd, controller


def take_over_with_each_member(how):
    """The seconds from each leader's death to its successor's start. etcd's leader fails first."""
    seconds = []
    with cluster() as (fabric, etcd, controller):
        leader, first = controller("leading"), etcd.leader()
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            for number in [(first + step) % 3 for step in range(3)]:
                standby = controller("standing by")
                with etcd.failing(number, how):
                    leader.kill()
                    died = time.monotonic()
                    standby.wait_for_log(LEADS)
                    seconds.append(round(time.monotonic() - died, 1))
                    standby.wait_for_log("ready\n")
                etcd.leader()
                leader = standby
        assert_lossless(traffic)
    return seconds


def test_a_standby_leads_within_ten_seconds_with_each_member_hung():
    assert max(take_over_with_each_member("hung")) <= 10


@pytest.mark.measure
@pytest.mark.parametrize("how", ["hung", "dead", "cut off"])
def test_the_time_to_take_over(how):
    seconds = take_over_with_each_member(how)
    print(f"\nseconds to take over with each member {how}:", seconds)
    assert max(seconds) <= 10


@pytest.mark.parametrize("failovers", [3, pytest.param(21, marks=pytest.mark.measure)])
def test_the_lease_outlasts_etcds_own_elections(failovers):
    with cluster() as (_, etcd, controller):
        leader, standby = controller("leading"), controller("standing by")
        for turn in range(failovers):
            old = etcd.leader()
            with etcd.failing(old, ["hung", "dead", "cut off"][turn % 3]):
                etcd.leader([number for number in range(3) if number != old])
            wait_for(lambda: len(members_up(leader)) == 3, "the member to be back")
        assert STOPS not in leader.log() and LEADS not in standby.log()
        assert get(leader.web, "/readyz") == (200, "leading\n")


def test_a_leader_that_is_cut_off_stops_before_its_successor_starts():
    with cluster() as (_, etcd, controller):
        # This member goes on renewing leases until it notices that it leads no one.
        alone = etcd.leader()
        leader = controller("leading", members=[CLIENTS[alone]])
        standby = controller("standing by")
        with etcd.failing(alone, "cut off"):
            standby.wait_for_log(LEADS)
            assert STOPS in leader.log()
            leader.wait_for_log("has no quorum")
            assert [get(leader.web, path)[0] for path in ("/healthz", "/readyz")] == [200, 503]


def test_a_leader_whose_lease_is_revoked_reroutes_nothing_as_it_loses_the_switches():
    with cluster() as (_, _, controller):
        leader, standby = controller("leading"), controller("standing by")
        first, end = (base64.b64encode(key).decode() for key in (b"twinpath/", b"twinpath0"))
        keys = json.loads(get(CLIENTS[0], "/v3/kv/range", {"key": first, "range_end": end})[1])
        oldest = min(keys["kvs"], key=lambda key: int(key["create_revision"]))
        assert get(CLIENTS[0], "/v3/lease/revoke", {"ID": oldest["lease"]})[0] == 200
        standby.wait_for_log("after 0 updates")
        leader.wait_for_log(STOPS)
        assert "switch_offline" not in leader.log()


def test_a_restore_from_an_empty_etcd_is_survived_and_lets_no_deposed_leader_back_in():
    spec = network("triangle", [policy("both")])
    spec["targets"] = {"chip": {"kind": "stratum", "push": False}}
    ports = {"1": 132, "2": 140, "3": 148}
    spec["switches"]["s1"] |= {"target": "chip", "cpu_port": 192, "port_ids": ports}
    with cluster(spec) as (fabric, etcd, controller):
        # Each of these takes etcd's revision higher.
        for _ in range(3):
            earlier = controller("leading")
            earlier.child.terminate()
        deposed = controller("leading")
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            # It keeps its streams open, so BMv2 too holds its election ID against the next.
            deposed.pause()
            etcd.stop()
            etcd.start_empty()
            restored = controller("leading")
            assert restored.log().count("probably because etcd was restored") == 3
            assert "after 0 updates" in restored.log()

            deposed.resume()
            deposed.wait_for_log(STOPS)
            wait_for(lambda: get(deposed.web, "/readyz")[1] == "standing by\n", "its campaign")
            assert "switch_offline" not in restored.log()

            # In its turn it leads again, though only Stratum remembers the raised ID.
            restored.child.terminate()
            deposed.wait_for_log(LEADS, 2)
            wait_for(lambda: get(deposed.web, "/readyz")[1] == "leading\n", "its term")
        assert_lossless(traffic)


def test_what_is_wrong_with_a_member_is_named_once(certificates):  # noqa: F811
    ours, theirs = certificates["ours"], certificates["theirs"]
    secure = "127.0.0.1:2401"
    flags = [f"--{flag}-client-urls=https://{secure}" for flag in ("listen", "advertise")]
    flags += ["--listen-peer-urls=http://127.0.0.1:2402", "--client-cert-auth"]
    flags += ["--trusted-ca-file", ours[0], "--cert-file", ours[1], "--key-file", ours[2]]
    with cluster() as (fabric, _, controller), contextlib.ExitStack() as stack:
        stack.callback(Process("etcd", "--data-dir", tempfile.mkdtemp(), *flags).kill)
        wait_for(lambda: is_listening(secure), "etcd")
        leader = controller("leading", *tls("etcd", *ours), members=[secure])
        with flowing(fabric, [flow(fabric, "s1", "s2", 7000)]) as traffic:
            cases = [
                ("cannot be reached", "127.0.0.1:2403", []),
                ("does not answer as etcd does", fabric.network["switches"]["s1"]["address"], []),
                ("does not answer as etcd does", leader.web, []),
                ("does not answer as etcd does", secure, []),
                ("fails at TLS", CLIENTS[0], tls("etcd", *ours)),
                ("fails at TLS", secure, tls("etcd", theirs[0], *ours[1:])),
                ("fails at TLS", secure, tls("etcd", ours[0], *theirs[1:])),
            ]
            started = [controller(None, *files, members=[address]) for _, address, files in cases]
            for process, (cause, _, _) in zip(started, cases, strict=True):
                process.wait_for_log("etcd_unreachable")
                assert cause in process.log(), process.log()
            time.sleep(2)
            for process in started:
                assert process.log().count("etcd_unreachable") == 1, process.log()
        assert_lossless(traffic)


def test_a_lease_is_whole_seconds():
    for lease in ("1s", "2500ms", "61m"):
        result = twinpath("run", "triangle", "--etcd", CLIENTS[0], "--lease", lease)
        assert result.returncode == 2 and "whole seconds" in result.stderr
