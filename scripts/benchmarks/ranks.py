"""Two MPI ranks beside one, on gp256_a: scripts/benchmark ranks"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from hpcphase.execution.communicator import Communicator
from hpcphase.parallel.launcher import open_communicator
from hpcphase.simulation.engine import Engine
from hpcphase.workflows.networks.job import prepare_network
from scripts.benchmarks.common import row, timed

GP256 = "configs/networks/gp256_a.toml"
ROUNDS, WORK = 5, 2**25  # neuron-steps in a timing
CASES = [(256, 1), (256, 0), (1024, 0), (64, 1)]  # cells, and the delay in ms


def time_steps(shared: bool) -> None:
    """Print each case's microseconds a step. Unless ``shared``, every rank does all the work."""
    communicator, times = open_communicator(), []
    for cells, delay in CASES:
        network = prepare_network(GP256, {"delay": delay, "cells.gp.count": cells}, None).network
        engine, steps = Engine(network, communicator if shared else Communicator()), WORK // cells
        engine.advance(steps // 8)
        communicator.allgather(np.zeros(0))
        times.append(1e6 * timed(engine.advance, engine.step + steps)[1] / steps)
    slowest = communicator.allgather(np.array([times])).max(axis=0)
    if communicator.rank == 0:
        print(json.dumps(slowest.tolist()))


def launch(ranks: int, *command: str) -> str:
    whole = ["mpirun", "-n", str(ranks), sys.executable, "-m", *command]
    return subprocess.run(whole, capture_output=True, text=True, check=True).stdout


def whole_command(ranks: int, duration: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        options = "-o", str(Path(folder, "out.zarr")), "--set=delay=1", f"--set=duration={duration}"
        return timed(launch, ranks, "hpcphase", "simulate", GP256, *options)[1]


def main() -> None:
    # The third shows how much a core slows down when the other is busy too.
    ways = (1, "shared"), (2, "shared"), (2, "apart")
    rounds = [[json.loads(launch(n, __spec__.name, way)) for n, way in ways] for _ in range(ROUNDS)]
    row("Cells", "Delay (ms)", "µs a step: one rank", "Two", "Times as fast", "The machine's limit")
    for case, (one, two, apart) in zip(CASES, np.median(rounds, axis=0).T, strict=True):
        row(*case, one, two, one / two, 2 * one / apart)

    row("Whole command, 1 ms delay: duration (s)", "Seconds: one rank", "Two", "Times as fast")
    for duration in (32, 320):
        one, two = (whole_command(ranks, 1000 * duration) for ranks in (1, 2))
        row(duration, one, two, one / two)


if __name__ == "__main__":
    time_steps(sys.argv[1] == "shared") if sys.argv[1:] else main()
