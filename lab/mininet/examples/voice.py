"""Sends a voice-like flow through a cut, with and without duplication. It draws voice.svg."""

import time

from matplotlib.figure import Figure
from twinpath_lab import Lab

NETWORK = {
    "links": [
        {"a": "s1", "b": "s2", "delay": "10ms"},
        {"a": "s1", "b": "s3", "delay": "8ms"},
        {"a": "s3", "b": "s2", "delay": "8ms"},
    ]
}

# G.711 in packets of 10 ms.
with (
    Lab(NETWORK) as lab,
    lab.flow("s1", "s2", rate=100, size=120, use="both") as duplicated,
    lab.flow("s1", "s2", rate=100, size=120) as plain,
):
    time.sleep(1)
    lab.cut("s1", "s2")
    time.sleep(1)
    lab.restore("s1", "s2")
    time.sleep(1)

figure = Figure(layout="constrained")
flows = {"one path": plain, "two paths": duplicated}
for place, (name, flow) in enumerate(flows.items(), 1):
    print(f"{name}: {flow.lost} of {flow.sent} lost, longest gap {flow.longest_gap_ms} ms")
    axes, start = figure.add_subplot(len(flows), 1, place), plain.packets[0][0]
    arrived = [(at - start, delay * 1000) for at, delay in flow.packets if delay is not None]
    axes.plot(*zip(*arrived, strict=True), ".")
    axes.vlines([at - start for at, delay in flow.packets if delay is None], 0, 40, colors="red")
    axes.set(title=f"{name}: {flow.lost} lost", xlabel="seconds", ylabel="delay in ms")
    axes.set(xlim=(0, 3), ylim=(0, 40))
figure.savefig("voice.svg")
assert duplicated.lost == 0 < plain.lost
