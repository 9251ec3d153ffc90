"""Kuramoto's order parameter: the size of the mean of exp(iφ) over units."""

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.interpolation import phasor_blocks

PARTS = 100  # of the recording, for the course in time


def order_parameters(cycles: Cycles, members: Flags) -> tuple[Floats, Floats]:
    """For each row of (group, unit): the mean over time, and that over each part of the recording.

    It is taken over the units that are cycling, whenever there are two. A trial's ends are left
    out, since only some units have a phase there.
    """
    times, units = cycles.sample_times(), cycles.rhythmic()
    trial = np.searchsorted(cycles.trial_start, times, "right") - 1
    depth = np.minimum(times - cycles.trial_start[trial], cycles.trial_stop[trial] - times)
    times = times[depth >= min(np.median(cycles.mean_period[units]), np.median(depth))]
    among, parts = members[:, units].astype(np.float32), min(PARTS, len(times) // 3)
    order = np.concatenate(
        [
            np.abs(among @ phasors) / np.where((count := among @ known) > 1, count, np.nan)
            for phasors, known in phasor_blocks(cycles, units, times)
        ],
        axis=1,
    )
    firsts = np.arange(parts) * len(times) // parts
    total, count = (
        np.add.reduceat(it, firsts, axis=1, dtype=float)
        for it in (np.nan_to_num(order), np.isfinite(order))
    )
    with np.errstate(invalid="ignore"):
        return total.sum(axis=1) / count.sum(axis=1), total / count
