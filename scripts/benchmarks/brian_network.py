"""A network in Brian2's C++ standalone mode. It runs in Brian2's own environment; see `simulator`.

The first line of standard input is the network, as JSON. For each further line it runs the network,
and prints the seconds and the mean period.
"""

import json
import re
import sys
import tempfile

import brian2 as b2
import numpy as np


def brian_equations(network: dict) -> str:
    """The model's own lines, without units, and with its synapse and noise."""
    lines = ["I : 1 (constant)", "g : 1", "dr/dt = (alpha * on * (1 - r) - beta * r) / ms : 1"]
    lines.append("on = int(t - fired < pulse * ms) : 1\nfired : second")
    for line in network["equations"].strip().splitlines():
        name, formula = (part.strip() for part in line.split("=", 1))
        formula = re.sub(r"max\((.*), ([\d.]+)\)", r"clip(\1, \2, inf)", formula)
        formula = re.sub(r"\bI\b", "(I + g * (reversal - V) + noise)", formula)
        lines.append(f"{name} = ({formula}){' / ms' if name.endswith('/dt') else ''} : 1")
    # Brian2's exponential method takes no xi, so the noise is a current redrawn each step.
    return "\n".join([*lines, "noise = sigma * randn() : 1 (constant over dt)"])


def main() -> None:
    network = json.loads(sys.stdin.readline())
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.defaultclock.dt = network["dt"] * b2.ms
    b2.seed(1)
    cells = b2.NeuronGroup(
        len(network["drives"]),
        brian_equations(network),
        threshold="V > -20",
        refractory="V > -30",
        reset="fired = t",
        method="exponential_euler",
        namespace=network["constants"],
    )
    cells.set_states(network["initial"] | {"I": network["drives"], "fired": -b2.second})
    synapses = b2.Synapses(cells, cells, "w : 1 (constant)\ng_post = w * r_pre : 1 (summed)")
    synapses.connect(i=network["sources"], j=network["targets"])
    synapses.w = network["weights"]
    monitor = b2.SpikeMonitor(cells)
    b2.Network(cells, synapses, monitor).run(network["duration"] * b2.ms, namespace={})
    with tempfile.TemporaryDirectory() as folder:
        b2.device.build(directory=folder, run=False)
        for _ in sys.stdin:
            b2.device.run(directory=folder, with_output=False)
            seconds = b2.device._last_run_time  # the processor's time, for the steps alone
            trains = monitor.spike_trains().values()
            period = np.mean([np.diff(train / b2.ms).mean() for train in trains])
            print(json.dumps([seconds, period]), flush=True)


if __name__ == "__main__":
    main()
