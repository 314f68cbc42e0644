"""Mininet, with the commands that would freeze a switch or kill by name put right."""

import json
import subprocess
from collections.abc import Sequence
from typing import Any

from mininet.log import error, output
from mininet.net import Mininet

from .programs import LabError, wait_for
from .requirements import check_tools, skip_mininet_setup
from .wires import Wire

skip_mininet_setup()


class Net(Mininet):
    def configLinkStatus(self, src: str, dst: str, status: str) -> None:
        """`link a b down`, without setting any switch's interface down."""
        links = self.linksBetween(self[src], self[dst]) if src in self and dst in self else []
        if not links:
            error(f"there is no link between {src} and {dst}\n")
        for link in links:
            if not isinstance(link, Wire):
                end = link.intf1 if link.intf1.node.inNamespace else link.intf2
                end.ifconfig(status)
                end.node.cmd(end.node.params.get("route", "true"))
            elif status == "down":
                link.unplug()
            else:
                link.restore()

    def iperf(
        self,
        hosts: Sequence[Any] | None = None,
        l4Type: str = "TCP",
        udpBw: str = "10M",
        fmt: str | None = None,
        seconds: int = 5,
        port: int = 5001,
    ) -> list[str]:
        """Gives the rates that were received and sent, after the one asked for if it is UDP."""
        client, server = hosts or (self.hosts[0], self.hosts[-1])
        output(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server}\n")
        flags = ["--udp", "--bitrate", udpBw, "--length", "1400"] if l4Type == "UDP" else []
        try:
            totals = run_iperf3(client, server, port, [*flags, "--time", str(seconds)])
        except LabError as failure:
            error(f"*** {failure}\n")
            return []
        rates = [totals[key]["bits_per_second"] / 1e6 for key in ("sum_received", "sum_sent")]
        results = [udpBw] * bool(flags) + [f"{rate:.3g} Mbits/sec" for rate in rates]
        output(f"*** Results: {results}\n")
        return results

    def stopXterms(self) -> None:
        for terminal in self.terms:
            terminal.kill()


def run_iperf3(client: Any, server: Any, port: int, flags: list[str]) -> Any:
    check_tools({"iperf3": "iperf3"})
    iperf3 = ["iperf3", "--port", str(port)]
    started = [server.popen([*iperf3, "--server", "--one-off"], stdout=subprocess.DEVNULL)]
    try:
        wait_for(lambda: f":{port} " in server.cmd("ss -Hltn"), "iperf3 to listen", 10)
        flags = ["--client", server.IP(), "--connect-timeout", "3000", "--json", *flags]
        started.append(client.popen([*iperf3, *flags]))
        result = json.loads(started[-1].communicate()[0])
    finally:
        for process in started:
            process.kill()
            process.communicate()
    if "error" in result:
        raise LabError(f"iperf3: {result['error']}")
    return result["end"]
