"""Named conditions of an experiment, each of one or more stretches of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.errors import InputError, counted


@dataclass(frozen=True)
class Epochs:
    """The stretches are in order of time, on the recording's clock, and hold for every trial."""

    names: tuple[str, ...]  # in order of first appearance
    number: Integers  # (stretch,): its place among the names
    start: Floats
    stop: Floats

    @classmethod
    def of(cls, names: Sequence[str], start: Floats, stop: Floats) -> Self:
        distinct = tuple(dict.fromkeys(names))
        if len(distinct) < 2:
            raise InputError(
                f"There is {counted(len(distinct), 'epoch')}, and comparing needs two."
            )
        order = np.argsort(start, kind="stable")
        names, start, stop = [names[it] for it in order], start[order], stop[order]
        spans = [
            f"{name!r} ({a:g} to {b:g})" for name, a, b in zip(names, start, stop, strict=True)
        ]
        if (empty := ~(start < stop)).any():
            raise InputError(f"The epoch {spans[empty.argmax()]} must stop after it starts.")
        if (overlap := start[1:] < stop[:-1]).any():
            first = int(overlap.argmax())
            raise InputError(f"The epochs {spans[first]} and {spans[first + 1]} overlap.")
        return cls(distinct, np.array([*map(distinct.index, names)]), start, stop)

    def at(self, time: Floats) -> Integers:
        """The number of the epoch that holds each time, or -1."""
        latest = np.searchsorted(self.start, time, "right") - 1
        return np.where((latest >= 0) & (time < self.stop[latest]), self.number[latest], -1)
