"""Kuramoto's order parameter: the modulus of the mean of exp(iφ) over units."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.interpolation import phasor_blocks
from hpcphase.phase.parts import Parts, inner_times


class Synchrony(NamedTuple):
    order: Floats  # (group,): the mean over time
    course: Floats  # (group, part)
    part_time: Floats


def order_parameters(cycles: Cycles, members: Flags, parts: Parts | None = None) -> Synchrony:
    """``members`` is (group, unit). At each time, those with a phase are used, if there are two."""
    times, units, parts = inner_times(cycles), cycles.rhythmic(), parts or Parts.of(cycles)
    membership = members[:, units].astype(np.float32)
    order = np.concatenate(
        [
            np.abs(membership @ phasors)
            / np.where((count := membership @ known) > 1, count, np.nan)
            for phasors, known in phasor_blocks(cycles, units, times)
        ],
        axis=1,
    )
    pieces = np.split(order, parts.edges(times)[1:-1], axis=1)
    return Synchrony(known_mean(order), np.column_stack([*map(known_mean, pieces)]), parts.time)


def known_mean(rows: Floats) -> Floats:
    count = np.isfinite(rows).sum(axis=1)
    return np.nansum(rows, axis=1, dtype=float) / np.where(count, count, np.nan)
