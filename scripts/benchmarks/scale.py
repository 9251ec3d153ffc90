"""Time and memory of the whole command as recordings grow.

scripts/benchmark scale [METHOD UNITS CYCLES]    beside the release
scripts/benchmark scale large [SIMULATION]       10,000 cells, simulated first if none is given
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import hpcphase
from scripts.benchmarks.common import RELEASE, ROOT, extract_package, row
from tests.synthetic.examples import neuron_network

CASES = [("sparse", 512, 1000), ("sparse", 512, 2000), ("sparse", 1024, 1000)]
HPCPHASE = sys.executable, "-m", "hpcphase"


def measure(command: list[str | Path], package: Path = ROOT) -> tuple[float, float]:
    """The seconds that a command takes, and the peak memory of all its processes in GB."""
    start, peak = time.perf_counter(), 0
    environment = os.environ | {"PYTHONPATH": str(package), "PYTHONSAFEPATH": "1"}
    quiet = subprocess.DEVNULL
    process = psutil.Popen(command, stdout=quiet, stderr=quiet, env=environment)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.25)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e9


def inference(folder: Path, method: str, package: Path) -> tuple[float, float, float]:
    files = [folder / "spikes.csv", "--truth", folder / "truth.csv", "-o", folder / "out"]
    cost = measure([*HPCPHASE, "infer", *files, "--method", method, "--overwrite"], package)
    return *cost, hpcphase.open_result(folder / "out").mcc.item()


def beside_the_release(folder: Path, cases: list[tuple[str, int, int]]) -> None:
    extract_package(RELEASE, release := folder / "release")
    neuron_network(0, units=260, inputs=2, cycles=100).save(folder)
    for package in (release, ROOT):  # to compile
        inference(folder, "sparse", package)
    row("Method", "Units", "Cycles", *("Seconds", "GB", "MCC") * 2, "Times as fast")
    for method, units, cycles in cases:
        neuron_network(0, units=units, inputs=8, cycles=cycles, inhibitory=0.5).save(folder)
        then, now = (inference(folder, method, package) for package in (release, ROOT))
        row(method, units, cycles, *then, *now, then[0] / now[0])


def large(folder: Path, simulation: str | Path | None = None) -> None:
    if simulation is None:
        network, simulation = "configs/networks/gp10000_a.toml", folder / "network.zarr"
        row("Simulate: seconds, GB", *measure([*HPCPHASE, "simulate", network, "-o", simulation]))
    row("Infer: seconds, GB", *measure([*HPCPHASE, "infer", simulation, "-o", folder / "out"]))
    result = hpcphase.open_result(folder / "out")
    true = int(result.edge_true_connected.sum())
    row("MCC", "True links found", "False")
    row(f"{result.mcc.item():.4f}", true, result.sizes["edge"] - true)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        match sys.argv[1:]:
            case ["large", *simulation]:
                large(Path(name), *simulation)
            case [method, units, cycles]:
                beside_the_release(Path(name), [(method, int(units), int(cycles))])
            case _:
                beside_the_release(Path(name), CASES)


if __name__ == "__main__":
    main()
