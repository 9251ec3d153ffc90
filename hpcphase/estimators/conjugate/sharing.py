"""Many fits of one target from one FᵀF.

Fewer sources and fewer harmonics are its sub-matrices, and shorter recordings its partial sums.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers, Variables
from hpcphase.estimators.conjugate.fit import best_model
from hpcphase.estimators.shared.estimate import by_source
from hpcphase.estimators.shared.sums import gather_sums
from hpcphase.phase.cycles import Cycles


class Part(NamedTuple):
    """What one fit sees of a recording."""

    units: Integers  # in rising order
    rhythmic: Integers  # those of them that have enough cycles in this part
    stop: float  # on the clock of the cycles
    orders: Integers


def fit_parts(cycles: Cycles, target: int, step: float, parts: Sequence[Part]) -> list[Floats]:
    """For each part: the chosen number of harmonics, and then the flat (unit, term) of Γ."""
    sources = np.setdiff1d(np.concatenate([part.rhythmic for part in parts]), target)
    harmonics = max(int(part.orders[-1]) for part in parts)
    fitted, sums, reached = {}, None, -np.inf
    for index in sorted(range(len(parts)), key=lambda index: parts[index].stop):
        units, rhythmic, stop, orders = parts[index]
        if sums is None or stop > reached:
            more = gather_sums(cycles, target, sources, step, harmonics, span=(reached, stop))
            sums, reached = more if sums is None else sums + more, stop
        own = rhythmic[rhythmic != target]
        seen = sums.of_sources(np.searchsorted(sources, own), len(sources), int(orders[-1]))
        best = best_model(seen, orders)
        place = np.searchsorted(units, own), int(np.searchsorted(units, target)), len(units)
        fitted[index] = np.append(best.harmonics, by_source(best.mean, *place))
    return [fitted[index] for index in range(len(parts))]


def unpack(fitted: Floats, n_units: int) -> Variables:
    terms = fitted[1:].reshape(n_units, -1)
    return {
        "harmonics": int(fitted[0]),
        "coupling_cos": terms[:, 0::2],
        "coupling_sin": terms[:, 1::2],
    }
