"""Time and memory of the whole command on long recordings of 64 channels.

scripts/benchmark signal_scale [SAMPLES A CYCLE [METHOD]]

The largest array takes 2.6 GB of the temporary folder.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import hpcphase
from scripts.benchmarks.common import row
from scripts.benchmarks.scale import measure

CHANNELS, LENGTHS, BLOCK = 64, (100_000, 1_250_000, 2_500_000, 5_000_000), 50_000


def write_array(path: Path, length: int, samples_a_cycle: float) -> None:
    """Uncoupled oscillators in double precision, so that the file alone nearly fills 3 GB."""
    rng, step = np.random.default_rng(0), 2 * np.pi / samples_a_cycle
    speed, phases = step * (1 + 0.05 * rng.standard_normal(CHANNELS)), np.zeros((1, CHANNELS))
    array = np.lib.format.open_memmap(path, "w+", np.float64, (length, CHANNELS))
    for first in range(0, length, BLOCK):
        kicks = 0.05 * np.sqrt(step) * rng.standard_normal((BLOCK, CHANNELS))
        phases = phases[-1] + np.cumsum(speed + kicks, axis=0)
        array[first : first + BLOCK] = np.cos(phases)


def main() -> None:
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
    main()
