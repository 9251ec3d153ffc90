"""Reading large files, beside an earlier commit and the format's own library.

    scripts/benchmark loading [COMMIT]

Each is read in a process of its own, and the best of three is kept. The library only parses;
hpcphase also tells the format, checks and sorts.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from scripts.benchmarks.common import RELEASE, ROOT, extract_package, row

UNITS, RATE = 500, 30_000
MEASURE = """
import json, sys, time, numpy, pandas
from hpcphase import InputError, read_signals, read_spikes
path, began = sys.argv[1], time.process_time()
try:
    {}
except InputError:
    assert path.endswith("line.txt")
peak = open("/proc/self/status").read().split("VmHWM:")[1].split()[0]
print(json.dumps([time.process_time() - began, 1024e-9 * int(peak)]))
"""
SPIKES, SIGNALS, PANDAS = "read_spikes(path)", "read_signals(path)", "pandas.read_csv(path)"
PHY = "[numpy.load(f'{path}/spike_{it}.npy') for it in ('times', 'clusters')]"
CASES = {
    "Spikes, a row each": ("long.csv", SPIKES, PANDAS),
    "Spikes, a column a unit": ("wide.csv", SPIKES, PANDAS),
    "Spikes, Phy": ("phy", SPIKES, PHY),
    "Spikes, a vector a unit": ("trains.npz", SPIKES, "dict(numpy.load(path))"),
    "Signals, 4 columns": ("tall.csv", SIGNALS, PANDAS),
    "Signals, 500 columns": ("broad.csv", SIGNALS, PANDAS),
}


def save(folder: Path, count: int) -> None:
    rng = np.random.default_rng(0)
    samples = rng.integers(800, 1000, (count // UNITS, UNITS)).cumsum(axis=0)
    order = np.argsort(samples, axis=None)
    unit, time = order % UNITS, samples.ravel()[order]
    table = pd.DataFrame({"unit": unit, "time_s": (time / RATE).round(6)})
    table.to_csv(folder / "long.csv", index=False)
    wide = pd.DataFrame((samples / RATE).round(6)).add_prefix("unit")
    wide.to_csv(folder / "wide.csv", index=False)
    np.savez(folder / "trains.npz", **wide)
    (folder / "phy").mkdir(exist_ok=True)
    np.save(folder / "phy/spike_times.npy", time.astype(np.uint64))
    np.save(folder / "phy/spike_clusters.npy", unit.astype(np.int32))
    for name, width in (("tall.csv", 4), ("broad.csv", UNITS)):
        clock = pd.Index(np.arange(count // width) / 1000, name="time_s")
        waves = np.sin(np.outer(clock, rng.uniform(50, 90, width))).round(4)
        pd.DataFrame(waves, clock).add_prefix("channel").to_csv(folder / name)


def measured(statement: str, path: Path, package: Path = ROOT, runs: int = 3) -> list[float]:
    command = [sys.executable, "-c", MEASURE.format(statement), path]
    return min(json.loads(subprocess.check_output(command, cwd=package)) for _ in range(runs))


def main(commit: str = RELEASE) -> None:
    row("Values", "Format", "Seconds", "Peak GB", f"Over {commit}'s", "The library's seconds")
    with tempfile.TemporaryDirectory() as name:
        extract_package(commit, folder := Path(name))
        for count in (2_500_000, 10_000_000):
            save(folder, count)
            for case, (file, ours, theirs) in CASES.items():
                now, before = (measured(ours, folder / file, it) for it in (ROOT, folder))
                library = measured(theirs, folder / file)
                row(f"{count:,}", case, *now, now[0] / before[0], library[0])
        (path := folder / "line.txt").write_text("a\tb\t" + "1.5\t0.5\t" * 10_000)
        now, before = (measured(SPIKES, path, it, runs=1) for it in (ROOT, folder))
        row("20,000", "No line breaks, refused", *now, now[0] / before[0], "")


if __name__ == "__main__":
    main(*sys.argv[1:])
