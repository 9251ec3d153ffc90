"""The PRC sampler's time and memory, and its gain on the release: scripts/benchmark prc_speed

With the argument `long`, it times a million iterations on one rank and two instead.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import hpcphase
from scripts.benchmarks.common import RELEASE, ROOT, extract_package, pulse_trials, row, timed
from scripts.benchmarks.scale import measure

DATA_SETS = 4
# For each prior: the microseconds for an iteration of a replica, and the least and the median bin's
# effective samples. It runs in either version's folder, and so imports that version.
ITERATIONS = """
import json, sys, time, warnings
import hpcphase
from hpcphase.response import chain

def timed_segment(shared, segment, run=chain.run_segment):
    start, outcome = time.process_time(), run(shared, segment)
    seconds.append(time.process_time() - start)
    return outcome

warnings.simplefilter("ignore")
chain.run_segment, seconds, rows = timed_segment, [], []
store, iterations, *priors = sys.argv[1:]
hpcphase.prc(store, iterations=100, progress=False)
for prior in priors:
    seconds.clear()
    ess = hpcphase.prc(store, prior=prior, iterations=int(iterations), progress=False)["ess"]
    rows.append([1e6 * sum(seconds) / 32 / int(iterations), ess.min().item(), ess.median().item()])
print(json.dumps(rows))
"""


def command(store: Path, *options: str, ranks: int = 1) -> tuple[float, float]:
    """The seconds and the peak GB, from start-up to the written store."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    out = store.with_name("out.zarr")
    return measure([*launcher, "hpcphase", "prc", store, "-o", out, "--overwrite", *options])


def iterate(package: Path, store: Path, iterations: int, *priors: str) -> list[list[float]]:
    script = [sys.executable, "-c", ITERATIONS, store, str(iterations), *priors]
    return json.loads(subprocess.check_output(script, cwd=package))


def beside_the_release(folder: str) -> None:
    """With the release's prior, `skewed`, and with today's default, which also has outliers."""
    extract_package(RELEASE, release := Path(folder, "release"))
    gains = "Times as fast", "Least ESS, over the release's", "Median ESS"
    row("Trials", "µs an iteration of a replica: the release", "Now", *gains, "µs with `local`")
    for trials, iterations in (100, 10_000), (440, 5000):
        runs = []
        for seed in range(511, 511 + DATA_SETS):
            job = pulse_trials(folder, seed, trials=trials), iterations, "skewed"
            runs.append(iterate(release, *job) + iterate(ROOT, *job, "local"))
        before, now, local = np.exp(np.log(runs).mean(axis=0))
        row(trials, before[0], now[0], before[0] / now[0], *(now / before)[1:], local[0])


def until_converged(folder: str) -> None:
    row("Trials", "Seconds: median", "Longest", "GB", "Converged")
    for trials in (100, 440):
        runs = []
        for seed in range(501, 507):
            cost = command(pulse_trials(folder, seed, noise=0.3 + 0.1 * (seed % 2), trials=trials))
            runs.append([*cost, hpcphase.open_result(Path(folder, "out.zarr"))["converged"].item()])
        seconds, memory, converged = np.array(runs).T
        row(trials, np.median(seconds), seconds.max(), memory.max(), f"{converged.sum():.0f} of 6")


def by_trials(folder: str) -> None:
    row("Trials", "ns an iteration of a replica, over trials + bins")
    for trials in (100, 6400):
        store, iterations = pulse_trials(folder, 500, trials=trials), 2**23 // (trials + 100)
        row(trials, 1e9 * timed(hpcphase.prc, store, iterations=iterations)[1] / 32 / 2**23)


def million_iterations(folder: str) -> None:
    usual = pulse_trials(folder, 500)
    row("Iterations", "Seconds: one rank", "Two", "Times as fast")
    one, two = (command(usual, "--iterations=1000000", ranks=ranks)[0] for ranks in (1, 2))
    row("1,000,000", one, two, one / two)
    seconds, memory = command(usual, "--iterations=1000000", "--hyperparameters=grid", ranks=2)
    alphas = hpcphase.open_result(Path(folder, "out.zarr"))["grid_alpha"].size
    row(
        f"The paper's protocol on two ranks, with {alphas} α: seconds, and GB in all",
        seconds,
        memory,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        hpcphase.prc(pulse_trials(scratch, 500), iterations=100)  # so that compiling is not timed
        parts = beside_the_release, until_converged, by_trials
        for part in [million_iterations] if "long" in sys.argv else parts:
            part(scratch)
