"""Sampling after the warm-up: for a fixed number of iterations, or until convergence."""

from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats  # type: ignore[attr-defined]

from hpcphase.arrays import Floats
from hpcphase.response.chain import ReplicaChain, Runner
from hpcphase.response.convergence import ESS, MIN_ROUND_TRIPS, MOST_ITERATIONS, R_HAT

CHAINS = 4  # successive parts of the run, for R-hat to compare
FIRST_CHECK = 16_000  # iterations before the first convergence check
DRAWS = 4000  # thinning keeps from this many to twice as many


class PosteriorSample(NamedTuple):
    draws: Floats  # (chain, draw, bin + 2): the curve, d and σ
    r_hat: Floats  # (bin,)
    ess: Floats
    trips: int

    @property
    def converged(self) -> bool:
        return bool(
            self.r_hat.max() < R_HAT and self.ess.min() >= ESS and self.trips >= MIN_ROUND_TRIPS
        )


def sample(runner: Runner, chain: ReplicaChain, iterations: int | None) -> PosteriorSample:
    chain.thin = max((iterations or FIRST_CHECK) // DRAWS, 1)
    runner.advance([chain], iterations or FIRST_CHECK, "Sampling")
    while not (posterior := diagnose(runner, chain)).converged and iterations is None:
        # Aim for 2.5 times the ESS threshold, since R-hat usually passes only well above it.
        growth = np.clip(2.5 * ESS / posterior.ess.min() - 1, 0.3, 2)
        more = min(int(growth * (chain.iteration - chain.since)), MOST_ITERATIONS - chain.iteration)
        if more <= 0:
            break
        while len(chain.draws) + more // chain.thin > 2 * DRAWS:
            chain.draws, chain.thin = chain.draws[::-2][::-1], 2 * chain.thin
        runner.advance([chain], more, "Sampling")
    return posterior


def diagnose(runner: Runner, chain: ReplicaChain) -> PosteriorSample:
    """Compute R-hat and the effective sample size, with the bins divided among the ranks."""
    model, communicator, each = runner.model, runner.communicator, len(chain.draws) // CHAINS
    draws = chain.draws[-CHAINS * each :].reshape(CHAINS, each, -1)
    rows = np.zeros((0, 2))
    for j in np.array_split(np.arange(model.bins), communicator.size)[communicator.rank]:
        values, axes = draws[..., j], {"chain_axis": 0, "draw_axis": 1}
        if model.pinned and j == 0:
            row = 1.0, values.size
        else:
            row = array_stats.rhat(values, **axes), array_stats.ess(values, **axes)
        rows = np.vstack([rows, row])
    r_hat, ess = communicator.allgather(rows).T
    return PosteriorSample(draws, r_hat, ess, int(chain.totals["trips"].sum()))
