"""Months on a server: logs, clients, certificates, signals and alarms."""

import concurrent.futures
import contextlib
import datetime
import ipaddress
import json
import os
import re
import resource
import signal
import socket
import time
from pathlib import Path

from conftest import KIND, network
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from test_etcd import get
from test_operations import tls
from test_punts import WEB, with_a_full_pipe
from twinpath_lab.fabric import running
from twinpath_lab.programs import binary, is_listening, twinpath, twinpath_json, wait_for

PAGE, API = "127.0.0.1:9552", "127.0.0.1:9550"
DAY = 86_400


def sample(name):
    found = re.search(rf"^twinpath_{re.escape(name)}\S* (\S+)", get(WEB, "/metrics")[1], re.M)
    return float(found[1])


def logged(process, field, name):
    lines = (json.loads(line) for line in process.log().splitlines() if line.startswith("{"))
    return [line["message"] for line in lines if line.get(field) == name]


def test_lines_that_nobody_reads_are_dropped_and_counted():
    with running(network("triangle"), KIND, controller=False) as fabric:
        command = [binary(), "run", fabric.file, "--metrics", WEB]
        everything = os.environ | {"TWINPATH_LOG": "twinpath=trace,h2=trace"}
        with with_a_full_pipe(command, env=everything) as (controller, log):
            wait_for(lambda: is_listening(WEB) and get(WEB, "/readyz")[0] == 200, "the controller")
            wait_for(lambda: sample("log_lines_dropped_total") > 0, "the backlog to fill", 120)
            assert any("log_lines_dropped" in line for line in log)
            controller.send_signal(signal.SIGTERM)
            assert "stopped; the switches forward on" in log.read()
            assert controller.wait(timeout=30) == 0


def test_clients_take_neither_the_switches_descriptors_nor_threads():
    with running(network("triangle"), KIND, controller=False) as fabric:
        controller = fabric.start_controller("--metrics", WEB, "--web", PAGE)
        pid = controller.child.pid
        threads = len(list(Path(f"/proc/{pid}/task").iterdir()))

        def scrape(_):
            with contextlib.suppress(OSError):
                return get(WEB, "/metrics")[0]

        with concurrent.futures.ThreadPoolExecutor(300) as pool:
            statuses = set(pool.map(scrape, range(300)))
        assert 200 in statuses and statuses <= {200, 503, None}
        assert len(list(Path(f"/proc/{pid}/task").iterdir())) <= threads + 4

        resource.prlimit(pid, resource.RLIMIT_NOFILE, (100, 100))
        with contextlib.ExitStack() as idle:
            for host, port in [address.split(":") for address in (API, WEB, PAGE)] * 120:
                idle.enter_context(socket.create_connection((host, int(port))))
            assert [get(WEB, "/healthz")[0], get(PAGE, "/")[0]] == [200, 200]
            fabric.switches["s2"].stop()
            fabric.switches["s2"].start()
            controller.wait_for_log(
                'switch "s2" is connected', 1 + controller.log().count('"s2" is conn')
            )
            wait_for(lambda: fabric.net.pingAll(timeout="1") == 0, "s2 to be programmed")
            assert twinpath("status").returncode == 0
            assert "accept_failed" not in controller.log()

        # With no descriptor at all, accepting backs off, and goes on afterwards.
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (0, 100))
        with concurrent.futures.ThreadPoolExecutor() as pool:
            waiting = pool.submit(get, WEB, "/healthz")
            controller.wait_for_log('alarm="accept_failed"')
            resource.prlimit(pid, resource.RLIMIT_NOFILE, (100, 100))
            assert waiting.result()[0] == 200
        assert controller.log().count('alarm="accept_failed"') == 1


class Authority:
    def __init__(self, folder):
        self.folder, self.key = folder, ec.generate_private_key(ec.SECP256R1())
        self.name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "authority")])
        self.file = folder / "authority.pem"
        self.sign(self.file, self.name, self.key, 365 * DAY, x509.BasicConstraints(True, None))

    def sign(self, file, subject, key, seconds, extension):
        ends = int(time.time() + seconds)
        times = [datetime.datetime.fromtimestamp(t, datetime.UTC) for t in (ends - 400 * DAY, ends)]
        builder = x509.CertificateBuilder(self.name, subject, key.public_key(), ends, *times)
        certificate = builder.add_extension(extension, False).sign(self.key, hashes.SHA256())
        file.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
        return ends

    def files(self, name):
        return [self.file, self.folder / f"{name}.pem", self.folder / f"{name}.key"]

    def issue(self, name, seconds):
        """Writes a certificate with a new key, and gives its end."""
        key, (_, certificate, key_file) = ec.generate_private_key(ec.SECP256R1()), self.files(name)
        form = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8)
        key_file.write_bytes(key.private_bytes(*form, serialization.NoEncryption()))
        subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
        return self.sign(certificate, subject, key, seconds, names)


def test_a_renewed_certificate_is_used_and_a_bad_one_is_named(tmp_path):
    authority = Authority(tmp_path)
    own, switches, operator = map(authority.files, ("own", "switch", "operator"))
    authority.issue("operator", 90 * DAY)
    authority.issue("switch", 90 * DAY)
    ends = authority.issue("own", 13 * DAY)

    def reload():
        return twinpath_json("reload", "--format", "json", *tls("api", *operator))["warnings"]

    def restart(name):
        fabric.switches[name].stop()
        fabric.switches[name].start()

    def states():
        status = twinpath_json("status", "--format", "json", *tls("api", *operator))
        return {switch["state"] for switch in status["switches"]}

    with running(network("triangle"), KIND, controller=False) as fabric:
        flags = ["--grpc-server-ssl", "--grpc-server-with-client-auth", "--grpc-server-cacert"]
        flags += [switches[0], "--grpc-server-cert", switches[1], "--grpc-server-key", switches[2]]
        for name, switch in fabric.switches.items():
            switch.spec = switch.spec | {"flags": flags}
            restart(name)
        flags = [*tls("switch", *own), *tls("api", *own), "--metrics", WEB, "--log-format", "json"]
        controller = fabric.start_controller(*flags)
        metric = 'certificate_expiry_seconds{channel="switch",role="own"'
        assert sample(metric) == ends
        # The file serves two channels.
        assert len(logged(controller, "alarm", "certificate_expiring")) == 2

        whole = own[1].read_bytes()
        for spoil, words in [
            (lambda: own[1].write_bytes(whole[:300]), "is half written"),
            (lambda: own[1].write_bytes(operator[1].read_bytes()), "cannot be used with the key"),
            (lambda: authority.issue("own", -DAY), "the certificate expired on"),
        ]:
            spoil()
            assert all(
                f"{own[1]}: " in warning and words in warning for warning in reload() or [""]
            )
            assert sample(metric) == ends
        assert len(logged(controller, "alarm", "certificate_refused")) == 2
        refused = twinpath("run", fabric.file, *tls("switch", *own))
        assert refused.returncode == 2 and "the certificate expired on" in refused.stderr

        # This one expires while it is in use.
        ends = authority.issue("own", 5)
        assert reload() == [] and sample(metric) == ends
        time.sleep(max(0, ends + 1 - time.time()))
        restart("s1")
        controller.wait_for_log(f"): {own[1]}: the certificate expired on")
        assert "certificate expired" in twinpath("status", *tls("api", *operator)).stderr

        # No reload is needed, at either end of a connection.
        ends = authority.issue("own", 90 * DAY)
        wait_for(lambda: states() == {"online"}, "s1 to be back")
        assert sample(metric) == ends
        assert len(logged(controller, "cleared", "certificate_expiring")) == 2


def test_an_absence_and_an_outage_are_alarmed_once_and_cleared_once():
    with running(network("triangle"), KIND, controller=False) as fabric:
        controller = fabric.start_controller("--log-format", "json")

        def counts(name):
            return [len(logged(controller, field, name)) for field in ("alarm", "cleared")]

        at_start, _ = counts("switch_offline")
        fabric.switches["s3"].stop()
        controller.wait_for(lambda: counts("link_down")[0] == 2, "the links of s3")
        # Something else has its port now, and fails in a new way each time.
        host, port = fabric.network["switches"]["s3"]["address"].split(":")
        with socket.create_server((host, int(port))) as server:
            for answer in (b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", bytes(9)):
                with server.accept()[0] as connection:
                    connection.send(answer)
        fabric.network["routing"]["scheme"] = "dmrt"
        fabric.save()
        assert twinpath("reload").returncode == 0
        fabric.switches["s3"].start()
        controller.wait_for(lambda: counts("link_down") == [2, 2], "the links to be back")
        # It may echo its neighbours' probes before it has answered the controller.
        controller.wait_for(lambda: counts("switch_offline")[1] > at_start, "s3 to be back")
        assert counts("switch_offline") == [at_start + 1] * 2

        controller.pause()
        fabric.wire("s1", "s2").unplug()
        fabric.agents["s1"].wait_for_log("port 2 is down")
        fabric.wire("s1", "s2").restore()
        for name in ("s1", "s2"):
            fabric.agents[name].wait_for_log("port 2 is back")
        controller.resume()
        controller.wait_for(lambda: counts("link_down")[1] > 2, "the outage to be cleared")
        time.sleep(0.5)
        assert counts("link_down") == [3, 3]


def test_an_agent_reads_its_file_again_and_verify_names_what_the_switches_lack():
    with running(network("triangle"), KIND) as fabric:
        agent = fabric.agents["s1"]
        for text, words in [
            (fabric.file.read_text(), "the network file has not changed"),
            ("links: [", "reload_refused"),
            (json.dumps(network("triangle")), "has no `agent_port`"),
        ]:
            fabric.file.write_text(text)
            agent.child.send_signal(signal.SIGHUP)
            agent.wait_for_log(words)
        fabric.network["routing"]["probe_misses"] = 20
        fabric.network["hosts"]["h2"]["prefixes"] = ["10.9.0.0/16"]
        fabric.save()
        agent.child.send_signal(signal.SIGHUP)

        def limit():
            return twinpath_json("status", "--format", "json")["links"][0]["a_limit_us"]

        wait_for(lambda: limit() >= 200_000, "the agent's new limit")
        assert agent.log().count("ready\n") == 1

        verdict = twinpath("verify", fabric.file, "--live")
        assert verdict.returncode == 1 and "to s2 (10.9.0.0/16)" in verdict.stdout
