"""What an estimator implements if a study's fits to one recording can share their work."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from hpcphase.arrays import Integers
from hpcphase.phase.cycles import Cycles
from hpcphase.results.edges import NetworkFit, TargetFit


class RecordingPart(NamedTuple):
    """What one fit sees of a recording, and its options."""

    units: Integers  # those with enough cycles in this part, in rising order
    stop: float  # on the clock of the cycles
    options: Any


class WorkSharing(ABC):
    varied: ClassVar[tuple[str, ...]]  # the options that may differ between fits that share
    values_per_pair: ClassVar[int]  # in a `TargetFit`, at most; it bounds how many fits share

    @abstractmethod
    def part_seconds(self, sources: int) -> float:
        """What one target costs in one part, beyond the work that is shared."""

    @abstractmethod
    def fit_target(
        self, cycles: Cycles, target: int, parts: Sequence[RecordingPart]
    ) -> list[TargetFit]:
        """The target's fit in each part."""

    @abstractmethod
    def combine(self, fits: Sequence[TargetFit], n_units: int) -> NetworkFit:
        """The network's fit, from those of one part's targets."""
