"""How long a target's Gibbs sampler runs, and the Monte Carlo error of its probabilities."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.sparse.gibbs import Draws
from hpcphase.estimators.sparse.leaks import Effects

# Given the number of sweeps and each source's stride, it does as `sample_inputs`.
Sampler = Callable[[int, Integers], Draws]

# A source that has been this improbable throughout is tried only every so many sweeps. A schedule
# is fixed for a whole stretch, whatever the state, so it changes the cost and not the distribution.
UNLIKELY, REVISIT = 2e-3, 6
BATCHES = 6
LONGEST = 4  # times the sweeps that were asked for


class InputPosterior(NamedTuple):
    effects: Effects
    error: Floats  # (source,): the Monte Carlo standard error of the probability of an effect

    @classmethod
    def of(cls, stretches: Sequence[Draws]) -> "InputPosterior":
        chance = np.vstack([it.link_chance for it in stretches])
        kinds = np.sum([it.kinds for it in stretches], axis=0)
        power = np.sum([it.power for it in stretches], axis=0)
        size = np.sqrt(power / (chance.sum(axis=0) + 1e-300))
        return cls(Effects(size, kinds / len(chance)), batch_error(chance))


def run_chain(sample: Sampler, n_sources: int, sweeps: int, tolerance: float) -> list[Draws]:
    """Burn in, then double the chain until no probability's error is over the ``tolerance``."""
    likeliest = sample(1, np.ones(n_sources, int)).likeliest

    def run(count: int) -> Draws:
        draws = sample(count, np.where(likeliest < UNLIKELY, REVISIT, 1))
        np.maximum(likeliest, draws.likeliest, out=likeliest)
        return draws

    burn_in = max(sweeps // 4, 2)
    run(burn_in - 1)
    first = done = -((burn_in - sweeps) // BATCHES) * BATCHES
    stretches = [run(first)]
    while done < LONGEST * first and tolerance < np.inf and _largest_error(stretches) > tolerance:
        stretches.append(run(done))
        done *= 2
    return stretches


def _largest_error(stretches: Sequence[Draws]) -> float:
    return float(batch_error(np.vstack([it.link_chance for it in stretches])).max())


def batch_error(draws: Floats) -> Floats:
    """The standard error of the mean of each column, from the scatter of its batches' means."""
    means = draws.reshape(BATCHES, -1, draws.shape[1]).mean(axis=1)
    return means.std(axis=0, ddof=1) / np.sqrt(BATCHES)
