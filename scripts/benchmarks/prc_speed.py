"""The PRC sampler's time and memory, alone and on two ranks: scripts/benchmark prc_speed"""

import tempfile
from pathlib import Path

import numpy as np

import hpcphase
from scripts.benchmarks.common import pulse_trials, row, timed
from scripts.benchmarks.scale import measure


def command(store: Path, *options: str, ranks: int = 1) -> tuple[float, float]:
    """The seconds and the peak GB, from start-up to the written store."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    out = store.with_name("out.zarr")
    return measure([*launcher, "hpcphase", "prc", store, "-o", out, "--overwrite", *options])


def main(folder: str) -> None:
    usual = pulse_trials(folder, 500)
    hpcphase.prc(usual, iterations=100)  # so that compiling is not timed

    row("Trials", "Seconds: median", "Longest", "GB", "Converged")
    for trials in (100, 440):
        runs = []
        for seed in range(501, 507):
            cost = command(pulse_trials(folder, seed, noise=0.3 + 0.1 * (seed % 2), trials=trials))
            runs.append([*cost, hpcphase.open_result(Path(folder, "out.zarr"))["converged"].item()])
        seconds, memory, converged = np.array(runs).T
        row(trials, np.median(seconds), seconds.max(), memory.max(), f"{converged.sum():.0f} of 6")

    row("Trials", "ns an iteration of a replica, over trials + bins")
    for trials in (100, 400, 1600, 6400):
        store, iterations = pulse_trials(folder, 500, trials=trials), 2**23 // (trials + 100)
        row(trials, 1e9 * timed(hpcphase.prc, store, iterations=iterations)[1] / 32 / 2**23)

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
        main(scratch)
