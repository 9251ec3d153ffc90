"""A network's known links, to score an estimate against."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcphase.arrays import Floats


@dataclass(frozen=True)
class Truth:
    """One entry a link. Entries for the same pair add up, and a weight of zero is no link."""

    source: tuple[str, ...]
    target: tuple[str, ...]
    weight: Floats | None = None  # (link,)
    cos: Floats | None = None  # (link, harmonic)
    sin: Floats | None = None

    def matrix(self, values: Floats, units: Sequence[str]) -> Floats:
        """Each link's values at [target, source], for the links between different ``units``."""
        place = {name: index for index, name in enumerate(units)}
        matrix = np.zeros((len(units), len(units), *values.shape[1:]))
        for source, target, value in zip(self.source, self.target, values, strict=True):
            if source in place and target in place and source != target:
                matrix[place[target], place[source]] += value
        return matrix
