"""A list of ordered pairs of units, along which an estimate keeps its variables of pairs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.results.edges import missing_value


@dataclass(frozen=True)
class PairList:
    """Each pair once, in the order of a matrix [target, source]."""

    n_units: int
    target: Integers  # (pair,)
    source: Integers

    @classmethod
    def every(cls, n_units: int) -> Self:
        """A whole matrix, with its diagonal."""
        return cls(n_units, *np.divmod(np.arange(n_units**2), n_units))

    @classmethod
    def union(cls, n_units: int, *lists: tuple[Integers, Integers]) -> Self:
        """Of lists of (target, source)."""
        flat = [np.ravel_multi_index(ends, (n_units, n_units)) for ends in lists]
        return cls(n_units, *np.divmod(np.unique(np.concatenate(flat)), n_units))

    def __len__(self) -> int:
        return len(self.target)

    @property
    def is_complete(self) -> bool:
        return len(self) == self.n_units**2

    @cached_property
    def distinct(self) -> Flags:
        """(pair,): whether it is of two different units."""
        return self.target != self.source

    @cached_property
    def _flat(self) -> Integers:
        return self.target * self.n_units + self.source

    def places(self, target: Integers, source: Integers) -> Integers:
        """Of pairs that are in the list."""
        flat = np.ravel_multi_index((target, source), (self.n_units, self.n_units))
        return flat if self.is_complete else np.searchsorted(self._flat, flat)

    def spread(self, places: Integers, values: np.ndarray, rest: float | None = None) -> np.ndarray:
        """(pair, ...) with the values at their places. By default the rest are NaN, or zero."""
        rest = missing_value(values.dtype) if rest is None else rest
        spread = np.full((len(self), *values.shape[1:]), rest, values.dtype)
        spread[places] = values
        return spread

    def take(self, matrix: np.ndarray) -> np.ndarray:
        """(pair, ...) from (target, source, ...)."""
        if self.is_complete:
            return matrix.reshape(len(self), *matrix.shape[2:])
        return matrix[self.target, self.source]

    def count_into(self, which: Flags) -> Integers:
        """(unit,): the marked pairs that have it as their target."""
        return np.bincount(self.target[which], minlength=self.n_units)

    def count_from(self, which: Flags) -> Integers:
        return np.bincount(self.source[which], minlength=self.n_units)

    def count_judged(self, measure: Floats) -> Variables:
        """For each unit, the pairs into it and out of it that have a value of the link measure."""
        judged = np.isfinite(measure) & self.distinct
        return {
            "judged_sources": self.count_into(judged),
            "judged_targets": self.count_from(judged),
        }

    def units_in(self, which: Flags) -> Flags:
        """(unit,): whether it is in a marked pair."""
        return self.count_into(which) + self.count_from(which) > 0
