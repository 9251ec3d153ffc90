"""Draws from a chain that is warmed up: a set number, or as many as convergence takes."""

from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats  # type: ignore[attr-defined]

from hpcphase.arrays import Floats
from hpcphase.response.chain import ReplicaChain, Runner
from hpcphase.response.convergence import ESS, MOST_ITERATIONS, R_HAT, TRIPS

CHAINS = 4  # successive parts of the run, for R-hat to compare
FIRST_LOOK = 16_000  # iterations
DRAWS = 4000  # are kept, or up to twice as many


class Diagnosed(NamedTuple):
    draws: Floats  # (chain, draw, bin + 2): the curve, d and σ
    r_hat: Floats  # (bin,)
    ess: Floats
    trips: int

    @property
    def converged(self) -> bool:
        return bool(self.r_hat.max() < R_HAT and self.ess.min() >= ESS and self.trips >= TRIPS)


def sample(runner: Runner, chain: ReplicaChain, iterations: int | None) -> Diagnosed:
    chain.thin = max((iterations or FIRST_LOOK) // DRAWS, 1)
    runner.advance([chain], iterations or FIRST_LOOK, "Sampling")
    while not (found := diagnose(runner, chain)).converged and iterations is None:
        # R-hat passes only once the worst bin's ESS is well over its own bar.
        growth = np.clip(2.5 * ESS / found.ess.min() - 1, 0.3, 2)
        more = min(int(growth * (chain.iteration - chain.since)), MOST_ITERATIONS - chain.iteration)
        if more <= 0:
            break
        while len(chain.draws) + more // chain.thin > 2 * DRAWS:
            chain.draws, chain.thin = chain.draws[::-2][::-1], 2 * chain.thin
        runner.advance([chain], more, "Sampling")
    return found


def diagnose(runner: Runner, chain: ReplicaChain) -> Diagnosed:
    """The ranks share out the bins."""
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
    return Diagnosed(draws, r_hat, ess, int(chain.totals["trips"].sum()))
