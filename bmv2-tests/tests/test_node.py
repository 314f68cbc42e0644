"""twinpath's own switch on interfaces as Linux makes them."""

import concurrent.futures
import json
import random
import re
import signal
import socket
import struct
import subprocess

import pytest
from twinpath_lab.capture import drain
from twinpath_lab.programs import Process, binary, twinpath, wait_for

from lab import bench as benches
from lab import frames
from lab.boxes import HOSTS, sites

METRICS = "127.0.0.1:9553"
SOL_PACKET, PACKET_VNET_HDR, UDP_SEGMENT = 263, 15, 103
SOUTH6 = "fd00:2::2"


@pytest.fixture
def both():
    with sites() as made:
        yield made


def protected(both):
    network = both.link_directly() | {"policies": [{"match": {}, "use": "both"}]}
    for number, (lan, host) in enumerate(
        zip(network["lans"].values(), both.hosts.values(), strict=True), 1
    ):
        lan["gateway6"] = f"fd00:{number}::1/64"
        host.run(f"ip address add fd00:{number}::2/64 dev eth0 nodad")
        host.run(f"ip route add fd00::/16 via fd00:{number}::1")
    return network


def saved(network, folder):
    (folder / "network.json").write_text(json.dumps(network))
    return folder / "network.json"


def drops(box, port):
    script = (
        f"exec 3<>/dev/tcp/{METRICS.replace(':', '/')}; printf 'GET /metrics HTTP/1.0\\n\\n' >&3"
    )
    sample = rf'twinpath_port_dropped_frames_total{{port="{port}",reason="(\w+)"}} ([1-9]\d*)'
    return {name: int(count) for name, count in re.findall(sample, box.run(script + "; cat <&3"))}


def transfer(both, address, data):
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    sender, server = (host.socket(socket.SOCK_STREAM, family) for host in both.hosts.values())
    with sender, server, concurrent.futures.ThreadPoolExecutor() as pool:
        server.bind((address, 0))
        server.listen()
        sender.settimeout(60)
        sender.connect(server.getsockname())
        with server.accept()[0] as receiver, receiver.makefile("rb") as stream:
            receiver.settimeout(60)
            sending = pool.submit(sender.sendall, data)
            arrived = stream.read(len(data))
            sending.result()
    return arrived


def test_ordinary_hosts_get_their_bytes_across_with_offloads_on(both, tmp_path):
    both.start_twinpath(saved(protected(both), tmp_path), "--metrics", METRICS)
    north, south = both.hosts.values()
    assert "tcp-segmentation-offload: on" in north.run("ethtool -k eth0")
    for number, (host, other) in enumerate([(north, "south"), (south, "north")], 1):
        tunnel = f"vxlan id 1 dstport 4789 udpcsum remote {HOSTS[other]}"
        host.run(
            f"ip link add own mtu 1400 up type {tunnel}; ip a add 172.16.0.{number}/24 dev own"
        )
    data = random.Random(0).randbytes(20 << 20)
    for address in (HOSTS["south"], SOUTH6, "172.16.0.2"):
        both.await_pings(address)
        before = south.counters()["TcpInSegs"]
        assert transfer(both, address, data) == data
        is_joined = south.counters()["TcpInSegs"] - before < len(data) / 1500
        assert is_joined or address == "172.16.0.2"

    with north.socket(socket.SOCK_DGRAM) as sender, south.socket(socket.SOCK_DGRAM) as receiver:
        receiver.bind((HOSTS["south"], 0))
        receiver.settimeout(10)
        sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1001)
        sender.sendto(data[:20_000], receiver.getsockname())
        assert b"".join(receiver.recv(1001) for _ in range(20)) == data[:20_000]
    for host in (north, south):
        assert not any(count for name, count in host.counters().items() if "CsumErrors" in name)
    assert drops(both.boxes["north"], 1).keys() <= {"ring_full"}


def test_ports_come_and_go_without_disturbing_the_others(both, tmp_path):
    network, (north, south) = protected(both), both.boxes.values()
    north.run("ip link delete link1")
    file = saved(network, tmp_path)
    controller = both.start_twinpath(file)
    node = both.nodes["north"]
    assert 'port 3 waits for the interface "link1"' in node.log()
    assert "192.0.2.2:9559 has no TLS" in both.nodes["south"].log() and "TLS" not in node.log()

    def await_links(*states):
        def seen():
            status = json.loads(north.run(f"{binary()} status --format json"))
            return tuple(link["state"] for link in status["links"])

        wait_for(lambda: seen() == states, f"links that are {states}")

    def reload():
        saved(network, tmp_path)
        for process in (*both.nodes.values(), controller):
            process.child.send_signal(signal.SIGHUP)

    ping = both.hosts["north"].start("ping", "-i", 0.002, HOSTS["south"])
    for _ in range(2):
        await_links("up", "down")
        north.cable("link1", south, "link1")
        await_links("up", "up")
        north.run("ip link delete link1")
    north.cable("link2", south, "link2")
    for switch in network["switches"].values():
        switch["interfaces"]["4"] = "link2"
    network["links"].append({"a": "north", "b": "south", "a_port": 4, "b_port": 4})
    reload()
    await_links("up", "down", "up")
    assert node.log().count('cleared="interface_missing"') == 2
    assert "port 2 is down" not in node.log()

    del network["switches"]["north"]["interfaces"]["2"]
    saved(network, tmp_path)
    node.child.send_signal(signal.SIGHUP)
    node.wait_for_log('port 2 of switch "north" has no interface')
    ping.wait_for_log("bytes from", ping.log().count("bytes from") + 10)
    ping.kill()
    answered = [int(number) for number in re.findall(r"icmp_seq=(\d+) ", ping.log())]
    assert sorted(answered) == list(range(1, len(answered) + 1))


def test_bad_frames_and_a_full_ring_are_counted(both, tmp_path):
    both.start_twinpath(saved(protected(both), tmp_path), "--metrics", METRICS)
    (north, south), node = both.boxes.values(), both.nodes["north"]
    segments = frames.ipv4(HOSTS["south"], protocol=6, data=bytes(4) + b"\x50" + bytes(3000))
    virtio = struct.pack("BBHHHH", 1, 1, 54, 1000, 34, 16)
    with both.hosts["north"].socket(socket.SOCK_RAW, socket.AF_PACKET) as raw:
        raw.setsockopt(SOL_PACKET, PACKET_VNET_HDR, 1)
        raw.bind(("eth0", 0))
        raw.send(virtio + segments[:2500])
        raw.send(virtio + segments + bytes(9))
        wait_for(lambda: drops(north, 1) == {"cut_short": 1, "bad_offload": 1}, "both counts")
        node.pause()
        for _ in range(3000):
            raw.send(bytes(10) + frames.ipv4("10.9.9.9"))
        node.resume()
    wait_for(lambda: drops(north, 1).get("ring_full", 0) >= 3000 - 2048, "the count of the rest")

    both.await_pings()
    south.run("ip link set lan0 mtu 1300")
    both.hosts["north"].run(f"! ping -c 1 -W 0.1 -s 1350 {HOSTS['south']}")
    wait_for(lambda: drops(south, 1) == {"oversized": 1}, "the long frame's count")


def test_a_probe_passes_a_flood_that_has_filled_the_ring():
    with benches.bench("embedded") as bench:
        bench.program(benches.entities())
        bench.switch.pause()
        for _ in range(3000):
            bench.inject((2, frames.ipv4("10.0.1.1", ttl=0)))
        bench.inject((2, frames.probe(frames.PROBE_REQUEST)))
        bench.switch.resume()
        wait_for(lambda: drain(bench.sockets[2]), "the echo")


def test_a_node_names_what_it_lacks(tmp_path):
    network = {"links": [{"a": "a", "b": "b"}], "switches": {"a": {}, "b": {}}}

    def complaint(interfaces):
        network["switches"]["a"]["interfaces"] = interfaces
        refused = twinpath("node", saved(network, tmp_path), "--switch", "a")
        assert refused.returncode == 2
        return refused.stderr

    assert 'switch "a" has no `interfaces`' in complaint(None)
    assert 'has the interface "x" twice' in complaint({1: "x", 2: "x"})
    assert "cannot be the name of an interface" in complaint({1: "x" * 16})
    assert "is its CPU port" in complaint({255: "x"})
    assert "ports are from 0 to 510" in complaint({1: "x", 2: "y", 600: "z"})

    network["switches"]["a"]["interfaces"] = {1: "x", 2: "y"}
    command = [binary(), "node", saved(network, tmp_path), "--switch", "a"]
    refused = subprocess.run(["setpriv", "--bounding-set=-net_raw", *command], capture_output=True)
    assert refused.returncode == 2 and b"takes CAP_NET_RAW" in refused.stderr
    node = Process("setpriv", "--bounding-set=-net_admin", *command)
    try:
        node.wait_for_log("serving P4Runtime on 127.0.0.1:9561")
        assert "without CAP_NET_ADMIN" in node.log()
    finally:
        node.kill()
