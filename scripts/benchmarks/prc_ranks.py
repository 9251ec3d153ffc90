"""What spacing the PRC sampler's exchanges costs, and what ranks gain: scripts/benchmark prc_ranks

A whole number as the argument makes the runs that measure mixing so many times as long.
"""

import pickle
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np

import hpcphase
from hpcphase.arrays import callback
from hpcphase.execution.communicator import Communicator
from hpcphase.parallel.launcher import open_communicator
from hpcphase.response import estimate, segments
from hpcphase.response.chain import ReplicaChain, Runner
from hpcphase.response.posterior import Posterior
from hpcphase.response.sampler.chain_loop import run
from hpcphase.response.sampling import FIRST_CHECK, sample
from scripts.benchmarks.common import pulse_trials, row, timed
from scripts.benchmarks.ranks import launch

REPLICAS, RANKS, INTERVALS = 32, (1, 2, 4, 8, 16, 32), (2, 4, 8, 16, 32)
# Assumed, between nodes: an all-gather takes log₂(ranks) hops, each of so many microseconds.
HOP = {"InfiniBand": 2.0, "Ethernet": 20.0}
CASES = {  # the trials, the hyperparameters, and each data set's noise
    "100 trials": (100, "averaged", (0.1, 0.3, 0.4)),
    "100 trials, `grid`": (100, "grid", (0.3, 0.4)),
    "440 trials": (440, "averaged", (0.3,)),
}


@callback("int64(int64, int64, int64, int64)")
def _no_gather(send: int, receive: int, length: int, context: int) -> int:
    return 0


class FirstRank(Communicator):
    """Does one rank's share of the work, with exchanges that take no time."""

    def __init__(self, size: int) -> None:
        self.size, self.gather = size, _no_gather.address


def warmed_up(store: Path, hyperparameters: str = "averaged") -> tuple[Posterior, ReplicaChain]:
    with patch.object(estimate, "sample", wraps=sample) as spy:
        hpcphase.prc(store, hyperparameters=hyperparameters, iterations=6000, workers=1)
    runner, warm, _ = spy.call_args.args
    warm.retune()
    return runner.model, warm


def microseconds(model: Posterior, warm: ReplicaChain, on: Communicator, every: int) -> float:
    """For an iteration of the compiled loop: the least of many short timings."""
    iterations, seconds = 32 * max(16 * on.size // len(warm.sigma), 1), []
    segment = warm.next_segment(iterations, every)._replace(draw_rungs=np.zeros(0, int))
    with patch.object(segments, "run", lambda *it: seconds.append(timed(run, *it)[1])):
        for _ in range(40):
            segments.run_segment((model, on), segment)
    return 1e6 * min(seconds) / iterations


def default_interval(model: Posterior, warm: ReplicaChain) -> int:
    return warm.swap_interval(model, FIRST_CHECK)


def mixing(model: Posterior, warm: ReplicaChain, every: int, length: int) -> list[float]:
    """In 1,000 iterations: the least and the median bin's effective samples, and round trips."""
    runs = []
    for seed in range(length):
        fork = warm.fork(np.random.default_rng(seed))
        fork.weights = warm.weights
        with patch.object(fork, "swap_interval", return_value=every):
            drawn = sample(Runner(model, Communicator()), fork, FIRST_CHECK)
        runs.append([drawn.ess.min(), np.median(drawn.ess), drawn.trips])
    return list(1000 * np.mean(runs, axis=0) / FIRST_CHECK)


def compare_intervals(folder: str, length: int) -> None:
    a_second = "A second on one core: least ESS", "Trips", "On 32 ranks: least ESS", "Trips"
    row("Data", "Interval", "In 1,000 iterations: least ESS", "Median ESS", "Trips", *a_second)
    for name, (trials, hyperparameters, noises) in CASES.items():
        stores = [pulse_trials(folder, 501, noise=noise, trials=trials) for noise in noises]
        chains = [warmed_up(store, hyperparameters) for store in stores]
        for every in INTERVALS:
            least, median, trips = np.mean([mixing(*it, every, length) for it in chains], axis=0)
            one, many = (microseconds(*chains[0], FirstRank(n), every) for n in (1, REPLICAS))
            many += HOP["InfiniBand"] * np.log2(REPLICAS) / every
            rates = (round(1000 * count / time) for time in (one, many) for count in (least, trips))
            mark = "**" * (every == default_interval(*chains[0]))
            row(name, f"{mark}{every}{mark}", least, median, trips, *rates)


def on_real_ranks(store: str) -> None:
    """Print the microseconds of an exchange with a replica a rank, and of an iteration of 32."""
    communicator, (model, warm) = open_communicator(), pickle.loads(Path(store).read_bytes())
    pair = ReplicaChain.start(model, warm.sigma[:2], np.full(2, np.nan), warm.rng)
    real, free = (microseconds(model, pair, on, 2) for on in (communicator, FirstRank(2)))
    iteration = microseconds(model, warm, communicator, default_interval(model, warm))
    if communicator.rank == 0:
        print(2 * (real - free), iteration)


def expected_gains(folder: str, trials: int) -> None:
    model, warm = warmed_up(pulse_trials(folder, 501, trials=trials))
    every, saved = default_interval(model, warm), Path(folder, "chain.pickle")
    saved.write_bytes(pickle.dumps((model, warm)))
    exchange, on_two = map(float, launch(2, __spec__.name, "--ranks", str(saved)).split())
    rounds = [[microseconds(model, warm, FirstRank(n), every) for n in RANKS] for _ in range(3)]
    work = np.min(rounds, axis=0)
    row(f"{trials} trials: an exchange on two real ranks, µs", exchange)
    row("Their gain", work[0] / on_two)
    row("Ranks", "Replicas on each", "µs an iteration", "Gain: one node", *HOP)
    for ranks, own in zip(RANKS, work, strict=True):
        gains = (
            work[0] / (own + hop * np.log2(ranks) / every) for hop in (exchange, *HOP.values())
        )
        row(ranks, REPLICAS // ranks, own, *gains)


def main(length: int = 1) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for trials in (100, 440):
            expected_gains(folder, trials)
        compare_intervals(folder, length)


if __name__ == "__main__":
    on_real_ranks(sys.argv[2]) if "--ranks" in sys.argv else main(*map(int, sys.argv[1:]))
