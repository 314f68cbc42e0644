"""An ordinary Mininet script, with twinpath's switch, link and controller in it."""

import time

# This comes first, since it lets a virtual environment find Debian's Mininet.
import twinpath_lab
from mininet.net import Mininet
from mininet.topo import Topo


class Ring(Topo):
    def build(self) -> None:
        switches = [self.addSwitch(f"s{number}") for number in range(1, 5)]
        for index, switch in enumerate(switches):
            self.addLink(self.addHost(f"h{index + 1}"), switch)
            self.addLink(switch, switches[index - 1], delay="2ms", bw=100)


with twinpath_lab.isolated():
    net = Mininet(
        Ring(),
        switch=twinpath_lab.P4Switch,
        link=twinpath_lab.Wire,
        controller=twinpath_lab.Controller,
    )
    net.start()
    assert net.pingAll(timeout="2") == 0

    net.configLinkStatus("s1", "s2", "down")
    time.sleep(0.5)
    assert net.pingAll(timeout="2") == 0
    print(net["c0"].twinpath("paths", "s1", "s2")["paths"][0]["switches"])
    net.stop()
