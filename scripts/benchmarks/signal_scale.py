"""Time and memory of the whole command on long recordings, and on wide ones.

scripts/benchmark signal_scale [SAMPLES A CYCLE [METHOD]]
scripts/benchmark signal_scale wide [CHANNELS CYCLES [--lean]]
scripts/benchmark signal_scale screen

The largest array takes 2.6 GB of the temporary folder. `screen` sets the screened fit of
`circle-map` beside the joint one, on networks small enough for both.
"""

import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import hpcphase
from scripts.benchmarks.common import row
from scripts.benchmarks.scale import measure
from tests.synthetic.signals import wide_network

CHANNELS, LENGTHS, BLOCK = 64, (100_000, 1_250_000, 2_500_000, 5_000_000), 50_000
KINDS = {  # of networks of 100 units
    "No links": {"inputs": 0, "cycles": 700},
    "No links, equal frequencies": {"inputs": 0, "cycles": 700, "spread": 0},
    "No links, an unrecorded drive": {"inputs": 0, "cycles": 2000, "spread": 0.03, "drive": 0.03},
    "4 inputs": {"cycles": 700},
    "4 inputs, long": {"cycles": 2000},
    "4 inputs, in step": {"cycles": 2000, "spread": 0.005, "weight": 0.03},
}


def write_array(path: Path, length: int, samples_a_cycle: float) -> None:
    """Uncoupled oscillators in double precision, so that the file alone nearly fills 3 GB."""
    rng, step = np.random.default_rng(0), 2 * np.pi / samples_a_cycle
    speed, phases = step * (1 + 0.05 * rng.standard_normal(CHANNELS)), np.zeros((1, CHANNELS))
    array = np.lib.format.open_memmap(path, "w+", np.float64, (length, CHANNELS))
    for first in range(0, length, BLOCK):
        kicks = 0.05 * np.sqrt(step) * rng.standard_normal((BLOCK, CHANNELS))
        phases = phases[-1] + np.cumsum(speed + kicks, axis=0)
        array[first : first + BLOCK] = np.cos(phases)


def wide(channels: str = "1000", cycles: str = "1000", *flags: str) -> None:
    signals, wiring = wide_network(0, int(channels), cycles=int(cycles), weight=0.012)
    row("Channels", "Cycles", "Seconds", "GB", "MCC", "Links", "Found", "False", "Screened out")
    with tempfile.TemporaryDirectory() as name:
        array, truth, out = (Path(name, it) for it in ("signals.npy", "truth.csv", "out"))
        np.save(array, signals.values)
        pd.DataFrame(np.argwhere(wiring), columns=["target", "source"]).to_csv(truth, index=False)
        command = [sys.executable, "-m", "hpcphase", "infer", array, "--rate", "1000", *flags]
        cost = measure([*command, "--method", "circle-map", "--truth", truth, "-o", out])
        result = hpcphase.dense(hpcphase.open_result(out)) if flags else hpcphase.open_result(out)
        links, dropped = result.connected.to_numpy(), result.screened_out.to_numpy()
        counts = (it.sum() for it in (wiring, links & wiring, links & ~wiring, dropped & wiring))
        row(channels, cycles, *cost, result.mcc.item(), *counts)


def screen() -> None:
    row("Network", "Links", "Screened out", "Found: joint", "screened", "False: joint", "screened")
    for kind, settings in KINDS.items():
        signals, wiring = wide_network(1, 100, **settings)
        joint = hpcphase.infer(signals, method="circle-map")
        with patch("hpcphase.estimators.circle_map.fit.MOST_JOINT", 0):
            screened = hpcphase.infer(signals, method="circle-map")
        links = [it.connected.to_numpy() for it in (joint, screened)]
        counts = [np.sum(it & among) for among in (wiring, ~wiring) for it in links]
        row(kind, wiring.sum(), screened.screened_out.to_numpy()[wiring].sum(), *counts)


def long() -> None:
    samples_a_cycle = float(sys.argv[1]) if sys.argv[1:] else 50.0
    method = ["--method", sys.argv[2]] if sys.argv[2:] else []
    row("Samples", "Method", "Seconds", "Seconds a million", "GB", "False links")
    for length in LENGTHS:
        with tempfile.TemporaryDirectory() as name:
            array, out = Path(name, "signals.npy"), Path(name, "out")
            write_array(array, length, samples_a_cycle)
            command = [sys.executable, "-m", "hpcphase", "infer", array, "--rate", "1000"]
            seconds, memory = measure([*command, *method, "-o", out])
            result = hpcphase.open_result(out)
            found = int(result.connected.sum())
            row(f"{length:,}", result.method, seconds, seconds / length * 1e6, memory, found)


if __name__ == "__main__":
    if sys.argv[1:2] == ["wide"]:
        wide(*sys.argv[2:])
    elif sys.argv[1:] == ["screen"]:
        screen()
    else:
        long()
