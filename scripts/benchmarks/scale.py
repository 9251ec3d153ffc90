"""Time and memory of the whole command as recordings grow.

scripts/benchmark scale [METHOD UNITS CYCLES]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import hpcphase
from scripts.benchmarks.common import row, warm_up
from tests.synthetic.examples import neuron_network

CASES = [  # the method, the units and the cycles
    *(("sparse", 64, cycles) for cycles in (1000, 8000)),
    *(("conjugate", 32, cycles) for cycles in (1000, 8000)),
    ("sparse", 1024, 2000),
]


def measure(command: list[str | Path]) -> tuple[float, float]:
    """The seconds that a command takes, and the peak memory of all its processes in GB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e9


def main() -> None:
    cases = [(sys.argv[1], *map(int, sys.argv[2:]))] if sys.argv[1:] else CASES
    warm_up()
    row("Method", "Units", "Cycles", "Seconds", "GB", "MCC")
    for method, units, cycles in cases:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            neuron_network(0, units=units, inputs=8, cycles=cycles, inhibitory=0.5).save(folder)
            files = [folder / "spikes.csv", "--truth", folder / "truth.csv", "-o", folder / "out"]
            cost = measure([sys.executable, "-m", "hpcphase", "infer", *files, "--method", method])
            row(method, units, cycles, *cost, hpcphase.open_result(folder / "out").mcc.item())


if __name__ == "__main__":
    main()
