"""The programs that the lab runs: twinpath, the switches and system tools."""

import contextlib
import difflib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import weakref
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

BMV2 = "simple_switch_grpc"
# Divides the load, for a machine that cannot carry it.
SLOWDOWN = int(os.environ.get("LAB_SLOWDOWN", "1"))

Json = dict[str, Any]


class LabError(Exception):
    """A failure to show as it is, with the exit status that it calls for."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def shell(command: str) -> None:
    subprocess.run(command.split(), check=True, stdout=subprocess.DEVNULL)


def known(kind: str, name: str, names: Iterable[str]) -> str:
    if name not in (names := list(names)):
        close = "".join(f": did you mean {n!r}?" for n in difflib.get_close_matches(name, names, 1))
        raise LabError(f"there is no {kind} {name!r}{close}", 2)
    return name


def silence(interface: str) -> None:
    """Keeps the kernel from sending IPv6 frames of its own into a switch."""
    with contextlib.suppress(FileNotFoundError):
        Path(f"/proc/sys/net/ipv6/conf/{interface}/disable_ipv6").write_text("1")


def binary() -> str:
    given = os.environ.get("TWINPATH")
    if found := shutil.which(given or "twinpath"):
        return os.path.abspath(found)
    if given:
        raise LabError(f"TWINPATH names {given}, which is no program: set it to the binary", 2)
    raise LabError("twinpath is not on PATH: install it, or set TWINPATH to the binary", 2)


def twinpath(*arguments: object) -> subprocess.CompletedProcess[str]:
    command = [binary(), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def complaint(log: str) -> str:
    """twinpath's error and its help, without the log's earlier lines."""
    return log.rpartition("error: ")[2].strip()


def twinpath_json(*arguments: object, shows_log: bool = False) -> Json:
    result = twinpath(*arguments)
    if result.returncode != 0:
        raise LabError(complaint(result.stderr) or result.stdout, result.returncode)
    if shows_log:
        sys.stderr.write(result.stderr)
    parsed: Json = json.loads(result.stdout)
    return parsed


def checked_network(network: str | Path | Json) -> Json:
    """A file, a bundled name or the content of a file, with every default spelled out."""
    if not isinstance(network, dict):
        return twinpath_json("convert", network, "--format", "json")
    with tempfile.NamedTemporaryFile("w", prefix="network-", suffix=".json") as file:
        json.dump(network, file)
        file.flush()
        return checked_network(file.name)


def describe_switch(kind: str) -> str:
    if kind == "embedded":
        return "the embedded switch, not BMv2"
    version = subprocess.run([BMV2, "--version"], capture_output=True, text=True, check=False)
    return f"BMv2 {BMV2} {version.stdout.strip()}"


def wait_for(condition: Callable[[], object], what: str, seconds: float = 30) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise LabError(f"waited {seconds} s in vain for {what}")
        time.sleep(0.02)


class Process:
    """A background program, out of Ctrl-C's reach, with its output in a nameless file."""

    def __init__(self, *command: object) -> None:
        self.program, self.is_paused = str(command[0]), False
        descriptor, name = tempfile.mkstemp(suffix=".log")
        os.unlink(name)
        weakref.finalize(self, os.close, descriptor)
        self.log_path = Path(f"/proc/{os.getpid()}/fd/{descriptor}")
        self.child = subprocess.Popen(
            [str(word) for word in command],
            stdin=subprocess.DEVNULL,
            stdout=descriptor,
            stderr=descriptor,
            start_new_session=True,
        )

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def wait_for(self, condition: Callable[[], object], what: str, seconds: float = 60) -> None:
        try:
            wait_for(lambda: condition() or self.child.poll() is not None, what, seconds)
        except LabError as error:
            raise LabError(f"{error}\n{self.log()[-20_000:]}") from None
        if not condition():
            raise LabError(complaint(self.log()), self.child.returncode)

    def wait_for_log(self, text: str, times: int = 1) -> None:
        self.wait_for(lambda: self.log().count(text) >= times, f"{text!r} in the log")

    def pause(self) -> None:
        self.child.send_signal(signal.SIGSTOP)
        self.is_paused = True

    def resume(self) -> None:
        self.child.send_signal(signal.SIGCONT)
        self.is_paused = False

    def kill(self) -> None:
        self.child.kill()
        self.child.wait()


def by_port_id(spec: Json, interfaces: Mapping[int, str]) -> dict[int, str]:
    """A switch's interfaces by their IDs in P4Runtime, which its `port_ids` may change."""
    return {spec.get("port_ids", {}).get(str(p), p): name for p, name in interfaces.items()}


def addresses(spec: Json) -> list[str]:
    """The ways to a switch's P4Runtime server."""
    given = spec.get("address", [])
    return [given] if isinstance(given, str) else list(given)


def start_switch(
    kind: str, spec: Json, interfaces: Mapping[int, str], target: Json | None = None
) -> Process:
    """`spec` is the switch's entry in a network file. It may add `flags`, or unset `cpu_port`.

    Whatever the `kind`, a stand-in takes the place of a Tofino.
    """
    target = target or {"kind": "bmv2"}
    is_tofino, cpu_port = target["kind"] != "bmv2", spec["cpu_port"]
    command = [BMV2] if kind == "bmv2" and not is_tofino else [binary(), "switch"]
    command += ["--device-id", spec["device_id"]]
    if is_tofino:
        command += ["--stand-in", target["kind"]]
    if not is_tofino or target.get("push", True):
        command.append("--no-p4")
    interfaces = ids = by_port_id(spec, interfaces)
    if target.get("translate_ports"):
        cpu_port, interfaces = 0, dict(enumerate(ids.values(), 1))
        command += [f"--port-id={port}={port_id}" for port, port_id in enumerate(ids, 1)]
    for port, name in interfaces.items():
        # With these on, libpcap expects frames of 64 kB, and gives BMv2 room for only 32.
        shell(f"ethtool -K {name} tso off gso off gro off")
        silence(name)
        command += ["-i", f"{port}@{name}"]
    first, *spares = addresses(spec)
    # A switch binds one address. For several, it takes all of the lab's network namespace.
    command += ["--", "--grpc-server-addr", f"0.0.0.0:{first.split(':')[1]}" if spares else first]
    if cpu_port is not None:
        command += ["--cpu-port", cpu_port]
    command += spec.get("flags", [])
    return Process(*command)


def is_listening(address: str) -> bool:
    """BMv2 says that it listens even when it does not, so this asks the socket."""
    host, port = address.rsplit(":", 1)
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


def start_controller(network_file: Path, *flags: object) -> Process:
    return Process(binary(), "run", network_file, *flags)


def start_agent(network_file: Path, switch: str, via: str, ports: Mapping[int, str]) -> Process:
    """`ports` are the switch's interfaces, by device port."""
    flags = [word for port, name in ports.items() for word in ("-i", f"{port}@{name}")]
    command = ["agent", network_file, "--switch", switch, "--via", via, *flags]
    return Process(binary(), *command)
