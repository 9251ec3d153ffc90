"""The phase-locking values of a recording's pairs, for those who need only some of them."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.results.pairs import PairList


class LockingValues(NamedTuple):
    """NaN is for two units that are hardly ever active together."""

    at: Callable[[PairList], Floats]  # (pair,)
    rows: Callable[[Integers], Floats]  # (target, source), for some targets
    highest: Floats  # (unit,): none of its values with other units is higher
    maybe_apart: Flags  # (unit,): if not, it overlaps every unit that has a rhythm

    @classmethod
    def of(cls, matrix: Floats) -> Self:
        others = ~np.eye(len(matrix), dtype=bool)
        highest = np.fmax.reduce(matrix, axis=1, where=others, initial=0)
        apart = np.isnan(matrix).sum(axis=1) > 0
        return cls(lambda pairs: pairs.take(matrix), matrix.__getitem__, highest, apart)
