"""Reading many spikes, beside the format's own library: scripts/benchmark loading

Each is read in a process of its own. The library only parses; hpcphase also checks and sorts.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.benchmarks.common import row

UNITS, RATE = 500, 30_000
MEASURE = """
import json, sys, time, numpy, pandas
from hpcphase import read_spikes
path, began = sys.argv[1], time.perf_counter()
{}
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(json.dumps([time.perf_counter() - began, 1024e-9 * int(peak)]))
"""
LIBRARY = {
    "long.csv": "pandas.read_csv(path)",
    "wide.csv": "pandas.read_csv(path)",
    "phy": "[numpy.load(f'{path}/spike_{it}.npy') for it in ('times', 'clusters')]",
}


def save(folder: Path, count: int) -> None:
    steps = np.random.default_rng(0).integers(800, 1000, (count // UNITS, UNITS))
    samples = steps.cumsum(axis=0)
    order = np.argsort(samples, axis=None)
    unit, time = order % UNITS, samples.ravel()[order]
    table = pd.DataFrame({"unit": unit, "time_s": (time / RATE).round(6)})
    table.to_csv(folder / "long.csv", index=False)
    wide = pd.DataFrame((samples / RATE).round(6)).add_prefix("unit")
    wide.to_csv(folder / "wide.csv", index=False)
    (folder / "phy").mkdir(exist_ok=True)
    np.save(folder / "phy/spike_times.npy", time.astype(np.uint64))
    np.save(folder / "phy/spike_clusters.npy", unit.astype(np.int32))


def measured(statement: str, path: Path) -> list[float]:
    command = [sys.executable, "-c", MEASURE.format(statement), path]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main() -> None:
    row("Spikes", "Format", "Seconds", "Peak GB", "The library's seconds")
    with tempfile.TemporaryDirectory() as folder:
        for count in (2_500_000, 10_000_000):
            save(Path(folder), count)
            for name, statement in LIBRARY.items():
                path = Path(folder, name)
                ours, theirs = measured("read_spikes(path)", path), measured(statement, path)
                row(f"{count:,}", name, *ours, theirs[0])


if __name__ == "__main__":
    main()
