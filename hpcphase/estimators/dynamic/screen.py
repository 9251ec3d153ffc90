"""A cheap pass over all pairs, for those whose exp(iψ) does not act alike throughout."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import chdtrc

from hpcphase.arrays import Complexes, Floats, Integers
from hpcphase.estimators.shared.windows import Windows
from hpcphase.execution.task_map import TaskMap

STRETCHES = np.array([3, 8, 20])  # the screen cuts the recording into so many
TARGETS_PER_TASK, SOURCES_AT_ONCE = 128, 128


@dataclass(frozen=True)
class ChangeScreen:
    """Targets and sources are places among the units that it was made of."""

    phasors: Complexes  # (unit, window)
    advance: Floats  # (unit, window), about its mean and of unit norm

    @classmethod
    def of(cls, windows: Windows, units: Integers) -> Self:
        advance = windows.advance[units]
        known = np.isfinite(advance)
        advance = np.nan_to_num(advance)
        advance -= known * (advance.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
        advance /= np.sqrt(np.mean(advance**2, axis=1, keepdims=True) * advance.shape[1]) + 1e-30
        return cls(windows.phasors(units), advance)

    def surprise(self, target: int) -> Floats:
        """(source,): about -log p."""
        surprise = _surprise(self._scatter(np.array([target]))[:, 0])
        surprise[target] = 0
        return surprise

    def greatest_surprise(self, targets: Integers, map_tasks: TaskMap) -> Floats:
        """(target,), over all its sources."""
        tasks = np.split(targets, range(TARGETS_PER_TASK, len(targets), TARGETS_PER_TASK))
        if len(tasks) == 1:
            return _greatest(self, targets)
        return np.concatenate(map_tasks(_greatest, self, tasks, stage="Checking for change"))

    def _scatter(self, targets: Integers) -> Floats:
        """(cut, target, source): of the stretches' pulls, along the line where it is widest."""
        kicks, (pieces, contrasts) = (
            self.advance[targets] * self.phasors[targets].conj(),
            self._cuts,
        )
        scatter = np.empty((len(STRETCHES), len(targets), len(self.phasors)), np.float32)
        for first in range(0, len(self.phasors), SOURCES_AT_ONCE):
            others = self.phasors[some := slice(first, first + SOURCES_AT_ONCE)]
            pulls = np.empty((len(pieces), len(targets), len(others)), np.complex64)
            for piece, pull in zip(pieces, pulls, strict=True):
                np.matmul(kicks[:, piece], others[:, piece].T, out=pull)
            for contrast, widest in zip(contrasts, scatter[..., some], strict=True):
                parts = contrast @ pulls.view(np.float32).reshape(len(pieces), -1)
                power = np.einsum("sp,sp->p", parts, parts)
                square = np.square(parts.view(np.complex64)).sum(axis=0)
                widest[:] = (power[0::2] + power[1::2] + np.abs(square)).reshape(widest.shape)
        scatter[:, np.arange(len(targets)), targets] = 0
        return scatter

    @cached_property
    def _cuts(self) -> tuple[list[slice], list[Floats]]:
        """The pieces that all the cuts make together, so that one pass over the windows serves.

        For each cut, a matrix (stretch, piece) gives the stretches' sums about their mean.
        """
        windows = np.arange(self.advance.shape[1])
        ends = [np.cumsum([*map(len, np.array_split(windows, count))]) for count in STRETCHES]
        stops = np.unique(np.concatenate(ends))
        within = [np.eye(len(it), dtype=np.float32)[:, np.searchsorted(it, stops)] for it in ends]
        return [*map(slice, [0, *stops], stops)], [it - it.mean(axis=0) for it in within]


def _greatest(screen: ChangeScreen, targets: Integers) -> Floats:
    return _surprise(screen._scatter(targets).max(axis=2))


def _surprise(scatter: Floats) -> Floats:
    """From (cut, pair)."""
    count = STRETCHES[:, None]
    chance = len(STRETCHES) * np.sqrt(count) * chdtrc(count - 1, count * scatter)
    return np.maximum(-np.log(chance + 1e-300).min(axis=0), 0)
