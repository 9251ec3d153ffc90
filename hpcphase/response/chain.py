"""The state of a replica-exchange chain, and the runner that advances several in parallel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import Report, TaskMap, no_progress, serial_map
from hpcphase.response.posterior import Posterior
from hpcphase.response.sampler.chain_loop import SUM_EVERY
from hpcphase.response.sampler.state import MISFIT, OUTLIERS, ROUGHNESS, Ladder, Replicas
from hpcphase.response.sampler.sweep import WIDE_EVERY
from hpcphase.response.segments import Segment, run_segment

SEGMENT_WORK = 2**28  # trial and bin updates between checkpoints: a few seconds of computing
EXCHANGE_WORK = 1600  # such updates by a replica between exchanges: 20 µs if it has a rank
FEWEST_EXCHANGES = 50  # in a short stage, so that it still measures the swap rates
TARGET_ACCEPTANCE = 0.3  # about the best for a one-dimensional step that makes no tiny moves
TOTALS = "sums", "swaps", "trips", "accepted", "skipped", "periods"


@dataclass
class ReplicaChain:
    ladder: Ladder
    replicas: Replicas
    rng: np.random.Generator
    iteration: int = 0
    since: int = 0  # the iteration of the last `retune`
    totals: dict[str, Any] = field(default_factory=dict)  # summed since then
    drawn: int = 0  # the number of draws, including those later dropped by thinning
    draws: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # the curve, d and σ
    weights: Floats | None = None  # the probability of drawing from each rung; None for no draws
    thin: int = 1
    exchange_work: int = EXCHANGE_WORK

    @classmethod
    def start(
        cls, model: Posterior, sigma: Floats, d: Floats, rng: np.random.Generator
    ) -> "ReplicaChain":
        """Start from the model's hidden periods, or random ones. A ``d`` of NaN is sampled."""
        size, shape = len(sigma), (len(sigma), len(model.interval_phase))
        frequency = np.minimum(
            np.exp(model.prior_cv * rng.normal(size=shape)), 0.98 * model.max_frequency
        )
        # From random periods, a cold replica's first curve is rough, and stays so for long.
        near = np.minimum(model.start, 0.999 * model.max_frequency)
        frequency = np.where(np.isnan(near), frequency, near)
        keys, stiffness = rng.integers(2**62, size=size + 1), np.exp(rng.uniform(7, 11, size))
        steps = np.minimum(2.4 * sigma[:, None] / model.interval_phase, 2.4 * model.prior_cv)
        replicas = Replicas(frequency, stiffness, np.arange(size), np.zeros(size, np.int64), keys)
        return cls(Ladder(sigma**-2, d**2, steps), replicas, rng)

    @property
    def sigma(self) -> Floats:
        return self.ladder.precision**-0.5

    def mean(self, statistic: int) -> Floats:
        """(rung,): the mean of one of the kernels' statistics since the last `retune`."""
        count = self.iteration // SUM_EVERY - self.since // SUM_EVERY
        return self.totals["sums"][:, statistic] / max(count, 1)

    def swap_rates(self) -> Floats:
        offered, refused = self.totals["swaps"]
        return 1 - refused / np.maximum(offered, 1)

    def acceptance(self) -> Floats:
        """(rung, trial): the acceptance rate, smoothed by one pseudo-count at the target."""
        proposals = (self.iteration - self.since) * (1 - 1 / WIDE_EVERY) - self.totals["skipped"]
        return (self.totals["accepted"] + TARGET_ACCEPTANCE) / (np.maximum(proposals, 0) + 1)

    def slopes(self, model: Posterior) -> tuple[Floats, Floats]:
        """(rung,): gradients of the log marginal likelihood in log 1/σ² and, if fixed, log d²."""
        misfit = self.ladder.precision * self.mean(MISFIT)
        roughness = self.ladder.stiffness * self.mean(ROUGHNESS)
        inliers = len(model.interval_phase) - self.mean(OUTLIERS)
        return (inliers - misfit) / 2, (model.bins - 1 - roughness) / 2

    def retune(self, sigma: Floats | None = None, d: Floats | None = None) -> None:
        """Adapt the proposal widths, move the rungs to any given values, and reset the totals."""
        steps = self.ladder.steps
        if self.totals:
            steps = steps * np.clip(self.acceptance() / TARGET_ACCEPTANCE, 1 / 3, 2)
        if sigma is not None:
            relative_steps = (np.interp(sigma, self.sigma, each / self.sigma) for each in steps.T)
            steps = sigma[:, None] * np.column_stack(list(relative_steps))
        precision = self.ladder.precision if sigma is None else sigma**-2
        self.ladder = Ladder(precision, self.ladder.stiffness if d is None else d**2, steps)
        self.since, self.totals = self.iteration, {}

    def fork(self, rng: np.random.Generator) -> "ReplicaChain":
        """A chain with the same states and an independent random stream."""
        keys = rng.integers(2**62, size=len(self.replicas.keys))
        return ReplicaChain(self.ladder, self.replicas._replace(keys=keys), rng)

    def swap_interval(self, model: Posterior, iterations: int) -> int:
        """The iterations between exchanges, in a stage of so many.

        Their work outweighs an exchange between nodes, even with one replica a rank. The rule must
        not depend on the ranks or on a clock, or the draws would.
        """
        longest = max(iterations // (2 * FEWEST_EXCHANGES), 1)
        return 2 * min(math.ceil(self.exchange_work / (2 * _work(model))), longest)

    def next_segment(self, iterations: int, swap_every: int) -> Segment:
        draw_rungs: Integers = np.zeros(0, np.int64)
        if self.weights is not None:
            draw_rungs = self.rng.choice(len(self.weights), iterations // self.thin, p=self.weights)
        return Segment(
            self.ladder,
            self.replicas,
            self.iteration,
            iterations,
            self.thin,
            draw_rungs,
            swap_every,
        )

    def absorb(self, segment: Segment, outcome: dict[str, Any]) -> None:
        self.replicas = Replicas(*(outcome[name] for name in Replicas._fields))
        self.totals = {name: self.totals.get(name, 0) + outcome[name] for name in TOTALS}
        self.iteration += segment.iterations
        self.drawn += len(segment.draw_rungs)
        curves, stiffness = outcome["draws"][:, :-1], outcome["draws"][:, -1]
        new = np.column_stack([curves, np.sqrt(stiffness), self.sigma[segment.draw_rungs]])
        self.draws = np.concatenate([self.draws.reshape(-1, new.shape[1]), new])


@dataclass(frozen=True)
class Runner:
    """Advances chains. MPI ranks divide each chain's replicas; a task map divides the chains."""

    model: Posterior
    communicator: Communicator
    map_tasks: TaskMap = serial_map
    report: Report = no_progress

    def advance(self, chains: Sequence[ReplicaChain], iterations: int, stage: str) -> None:
        work, thin = len(chains[0].sigma) * _work(self.model), chains[0].thin
        longest = max(SEGMENT_WORK // work // thin, 1) * thin
        swap_every = chains[0].swap_interval(self.model, iterations)
        for done in range(0, iterations, longest):
            length = min(longest, iterations - done)
            segments = [chain.next_segment(length, swap_every) for chain in chains]
            self.report(stage, chains[0].iteration, chains[0].iteration + iterations - done)
            outcomes = self.map_tasks(
                run_segment, (self.model, self.communicator), segments, stage=stage, keep=True
            )
            for chain, segment, outcome in zip(chains, segments, outcomes, strict=True):
                chain.absorb(segment, outcome)


def _work(model: Posterior) -> int:
    """The trial and bin updates in an iteration of one replica."""
    return len(model.interval_phase) + model.bins
