"""Both methods beside the papers' estimator in plain NumPy: scripts/benchmark speed [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

import hpcphase
from scripts.benchmarks import baseline
from scripts.benchmarks.common import load, row, timed, trains, warm_up
from tests.synthetic.examples import PERIOD, neuron_network

STEP = 1.0  # ms


def main() -> None:
    example = load(Path(sys.argv[1])) if sys.argv[1:] else neuron_network(0, units=64, inputs=8)
    spikes = example.spikes.select(stop=1000 * PERIOD)
    warm_up()
    plain, plain_time = timed(baseline.fit_network, trains(spikes), STEP)
    conjugate, conjugate_time = timed(hpcphase.infer, spikes, method="conjugate", step=STEP)
    _, sparse_time = timed(hpcphase.infer, spikes)

    row("Method", "Seconds", "Times as fast")
    times = {"plain NumPy": plain_time, "`conjugate`": conjugate_time, "`sparse`": sparse_time}
    for name, seconds in times.items():
        row(name, seconds, plain_time / seconds)
    gap = max(np.abs(conjugate[k].values - v).max() / np.abs(v).max() for k, v in plain.items())
    print(f"Largest relative difference between conjugate and plain NumPy: {gap:.0e}")


if __name__ == "__main__":
    main()
