"""A ladder of replicas on its way, and the runner that advances several side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.execution.communicator import Communicator
from hpcphase.execution.task_map import Report, TaskMap, no_progress, serial_map
from hpcphase.response.kernels import (
    MISFIT,
    REJECTION,
    ROUGHNESS,
    SWAP_EVERY,
    WIDE_EVERY,
    Ladder,
    Replicas,
)
from hpcphase.response.posterior import Posterior
from hpcphase.response.segments import Segment, run_segment

SEGMENT_WORK = 2**27  # trials and bins updated: a few seconds, and so the most that a kill loses
ACCEPTANCE = 0.44
TOTALS = "sums", "trips", "accepted", "periods"


@dataclass
class ReplicaChain:
    ladder: Ladder
    replicas: Replicas
    rng: np.random.Generator
    iteration: int = 0
    since: int = 0  # the iteration of the last `retune`
    totals: dict[str, Any] = field(default_factory=dict)  # from then on
    drawn: int = 0  # with those that were thinned out later
    draws: Floats = field(default_factory=lambda: np.zeros((0, 0)))  # the curve, d and σ
    weights: Floats | None = None  # the chance of each rung to give a draw; None for no draws
    thin: int = 1

    @classmethod
    def start(
        cls, model: Posterior, sigma: Floats, d: Floats, rng: np.random.Generator
    ) -> "ReplicaChain":
        """From scattered periods. Where ``d`` is NaN it is learnt."""
        size, shape = len(sigma), (len(sigma), len(model.span))
        rate = np.minimum(np.exp(model.spread * rng.normal(size=shape)), 0.98 * model.fastest)
        keys, stiffness = rng.integers(2**62, size=size + 1), np.exp(rng.uniform(7, 11, size))
        steps = np.minimum(2.4 * sigma[:, None] / model.span, 2.4 * model.spread)
        replicas = Replicas(rate, stiffness, np.arange(size), np.zeros(size, np.int64), keys)
        return cls(Ladder(sigma**-2, d**2, steps), replicas, rng)

    @property
    def sigma(self) -> Floats:
        return self.ladder.precision**-0.5

    def mean(self, score: int) -> Floats:
        """By rung, over the rounds of swaps."""
        rounds = self.iteration // SWAP_EVERY - self.since // SWAP_EVERY
        return self.totals["sums"][:, score] / max(rounds, 1)

    def swap_rates(self) -> Floats:
        return 1 - self.mean(REJECTION)[:-1]

    def acceptance(self) -> Floats:
        """(rung, trial), with one made-up proposal at the wanted rate."""
        proposals = (self.iteration - self.since) * (1 - 1 / WIDE_EVERY)
        return (self.totals["accepted"] + ACCEPTANCE) / (proposals + 1)

    def slopes(self, model: Posterior) -> tuple[Floats, Floats]:
        """By rung, of the log marginal likelihood, against log 1/σ² and, if fixed, log d²."""
        misfit = self.ladder.precision * self.mean(MISFIT)
        roughness = self.ladder.stiffness * self.mean(ROUGHNESS)
        return (len(model.span) - misfit) / 2, (model.bins - 1 - roughness) / 2

    def retune(self, sigma: Floats | None = None, d: Floats | None = None) -> None:
        """Fit the proposals to their acceptance, move the rungs if asked, and count afresh."""
        steps = self.ladder.steps
        if self.totals:
            steps = steps * np.clip(self.acceptance() / ACCEPTANCE, 1 / 3, 2)
        if sigma is not None:
            shares = (np.interp(sigma, self.sigma, each / self.sigma) for each in steps.T)
            steps = sigma[:, None] * np.column_stack(list(shares))
        precision = self.ladder.precision if sigma is None else sigma**-2
        self.ladder = Ladder(precision, self.ladder.stiffness if d is None else d**2, steps)
        self.since, self.totals = self.iteration, {}

    def fork(self, rng: np.random.Generator) -> "ReplicaChain":
        """The same states, with random numbers of its own."""
        keys = rng.integers(2**62, size=len(self.replicas.keys))
        return ReplicaChain(self.ladder, self.replicas._replace(keys=keys), rng)

    def next_segment(self, iterations: int) -> Segment:
        sources: Integers = np.zeros(0, np.int64)
        if self.weights is not None:
            sources = self.rng.choice(len(self.weights), iterations // self.thin, p=self.weights)
        return Segment(self.ladder, self.replicas, self.iteration, iterations, self.thin, sources)

    def absorb(self, segment: Segment, outcome: dict[str, Any]) -> None:
        self.replicas = Replicas(*(outcome[name] for name in Replicas._fields))
        self.totals = {name: self.totals.get(name, 0) + outcome[name] for name in TOTALS}
        self.iteration += segment.iterations
        self.drawn += len(segment.sources)
        curves, stiffness = outcome["draws"][:, :-1], outcome["draws"][:, -1]
        new = np.column_stack([curves, np.sqrt(stiffness), self.sigma[segment.sources]])
        self.draws = np.concatenate([self.draws.reshape(-1, new.shape[1]), new])


@dataclass(frozen=True)
class Runner:
    """Under MPI the communicator shares each chain. Otherwise the map may spread the chains."""

    model: Posterior
    communicator: Communicator
    map_tasks: TaskMap = serial_map
    report: Report = no_progress

    def advance(self, chains: Sequence[ReplicaChain], iterations: int, stage: str) -> None:
        work = chains[0].replicas.rate.size + len(chains[0].sigma) * self.model.bins
        thin = chains[0].thin
        longest = max(SEGMENT_WORK // work // thin, 1) * thin
        for done in range(0, iterations, longest):
            segments = [chain.next_segment(min(longest, iterations - done)) for chain in chains]
            self.report(stage, chains[0].iteration, chains[0].iteration + iterations - done)
            outcomes = self.map_tasks(
                run_segment, (self.model, self.communicator), segments, stage=stage, keep=True
            )
            for chain, segment, outcome in zip(chains, segments, outcomes, strict=True):
                chain.absorb(segment, outcome)
