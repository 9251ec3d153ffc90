"""Kuramoto's order parameter: the modulus of the mean of exp(iφ) over units."""

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.interpolation import phasor_blocks

TIME_BINS = 100  # time bins, for the order parameter's time course


def order_parameters(cycles: Cycles, members: Flags) -> tuple[Floats, Floats]:
    """Each group's order parameter: its mean over time, and its time course.

    ``members`` is (group, unit). At each time, the units that have a phase are used, if there are
    at least two. The ends of each trial are left out, since only some units have a phase there.
    """
    times, units = cycles.sample_times(), cycles.rhythmic()
    trial = np.searchsorted(cycles.trial_start, times, "right") - 1
    from_end = np.minimum(times - cycles.trial_start[trial], cycles.trial_stop[trial] - times)
    times = times[from_end >= min(np.median(cycles.mean_period[units]), np.median(from_end))]
    membership, bins = members[:, units].astype(np.float32), min(TIME_BINS, len(times) // 3)
    order = np.concatenate(
        [
            np.abs(membership @ phasors)
            / np.where((count := membership @ known) > 1, count, np.nan)
            for phasors, known in phasor_blocks(cycles, units, times)
        ],
        axis=1,
    )
    firsts = np.arange(bins) * len(times) // bins
    total, count = (
        np.add.reduceat(it, firsts, axis=1, dtype=float)
        for it in (np.nan_to_num(order), np.isfinite(order))
    )
    with np.errstate(invalid="ignore"):
        return total.sum(axis=1) / count.sum(axis=1), total / count
