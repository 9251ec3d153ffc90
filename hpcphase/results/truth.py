"""A network's known links, to score an estimate against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers


class TruePairs(NamedTuple):
    """One entry for each pair that a truth lists, sorted by target and then by source."""

    target: Integers  # positions among the units
    source: Integers
    connected: Flags  # false where every weight is zero
    weight: Floats | None
    cos: Floats | None  # (pair, harmonic)
    sin: Floats | None


@dataclass(frozen=True)
class Truth:
    """One entry a link. Entries for the same pair add up, and a weight of zero is no link."""

    source: tuple[str, ...]
    target: tuple[str, ...]
    weight: Floats | None = None  # (link,)
    cos: Floats | None = None  # (link, harmonic)
    sin: Floats | None = None

    def among(self, units: Sequence[str]) -> TruePairs:
        """The links between different ``units``, in memory that grows only with their number."""
        links, target, source = self._located(units)
        codes, pair = np.unique(target * len(units) + source, return_inverse=True)

        def summed(values: Floats) -> Floats:
            total = np.zeros((len(codes), *values.shape[1:]))
            np.add.at(total, pair, values[links])
            return total

        size = np.ones(len(self.source)) if self.weight is None else np.abs(self.weight)
        sums = (it if it is None else summed(it) for it in (self.weight, self.cos, self.sin))
        return TruePairs(*np.divmod(codes, len(units)), summed(size) > 0, *sums)

    def matrix(self, values: Floats, units: Sequence[str]) -> Floats:
        """Each link's values at [target, source], for the links between different ``units``."""
        links, target, source = self._located(units)
        matrix = np.zeros((len(units), len(units), *values.shape[1:]))
        np.add.at(matrix, (target, source), values[links])
        return matrix

    def _located(self, units: Sequence[str]) -> tuple[Integers, Integers, Integers]:
        """The links between different ``units``, and the positions of their targets and sources."""
        place = {name: index for index, name in enumerate(units)}
        target, source = (
            np.array([place.get(name, -1) for name in names], np.int64)
            for names in (self.target, self.source)
        )
        links = np.flatnonzero((target >= 0) & (source >= 0) & (target != source))
        return links, target[links], source[links]
