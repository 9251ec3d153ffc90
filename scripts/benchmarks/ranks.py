"""Two MPI ranks beside one, on gp256_a: scripts/benchmark ranks"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from hpcphase.parallel.world import open_world
from hpcphase.simulation.engine import Engine
from hpcphase.simulation.team import Team
from hpcphase.workflows.network_job import prepare_network
from scripts.benchmarks.common import row, timed

GP256 = "configs/networks/gp256_a.toml"
REPEATS = 9
IDLE = {  # cells that cost next to nothing, and exchange at every step
    "cells": {"idle": {"model": "morris_lecar", "count": 16, "drive": 0}},
    "links": {"all": {"in_degree": 1, "weight": 0, "synapse": dict(alpha=1, beta=1, reversal=0)}},
}


def step_times(network: str | dict, overrides: dict, steps: int) -> tuple[float, float]:
    """Median microseconds a step, on the root alone and on all ranks, which take turns."""
    world = open_world()
    built = prepare_network(network, overrides, None).network
    alone, shared, times = Engine(built, Team()), Engine(built, world), []
    for _ in range(REPEATS + 1):
        one = world.from_root(lambda: timed(alone.advance, alone.step + steps)[1])
        times.append([one, timed(shared.advance, shared.step + steps)[1]])
    return tuple(1e6 * np.median(times[1:], axis=0) / steps)


def on_ranks() -> None:
    say = row if open_world().rank == 0 else lambda *_: None
    say("Cells", "Delay (ms)", "µs a step: one rank", "Two", "Times as fast")
    for cells, delay in ((256, 1), (256, 0), (64, 1), (64, 0)):
        one, two = step_times(GP256, {"delay": delay, "cells.gp.count": cells}, 2**23 // cells)
        say(cells, delay, one, two, one / two)
    one, two = step_times(IDLE, {}, 2**17)
    say("An exchange, in µs", two - one / 2)


def whole_command(ranks: int, delay: float, duration: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = ["mpirun", "-n", str(ranks), "hpcphase", "simulate", GP256]
        command += ["-o", str(Path(folder, "out.zarr"))]
        command += ["--set", f"delay={delay}", "--set", f"duration={duration}"]
        return timed(subprocess.run, command, capture_output=True, check=True)[1]


def main() -> None:
    subprocess.run(["mpirun", "-n", "2", sys.executable, "-m", __spec__.name, "ranks"], check=True)
    row("Whole command: duration (ms)", "Delay (ms)", "Seconds: one rank", "Two", "Times as fast")
    for duration, delay in ((32_000, 1), (32_000, 0), (160_000, 1)):
        one, two = (whole_command(ranks, delay, duration) for ranks in (1, 2))
        row(duration, delay, one, two, one / two)


if __name__ == "__main__":
    on_ranks() if sys.argv[1:] else main()
