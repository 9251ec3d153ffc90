"""The successive parts of a recording, over which a result gives each course in time."""

from typing import NamedTuple, Self

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.cycles import Cycles

MOST_PARTS = 100
TIMES_PER_PART = 3  # at least, which is about a cycle


def inner_times(cycles: Cycles) -> Floats:
    """About three a cycle, but not at a trial's ends, where only some units have a phase."""
    times, period = cycles.sample_times(), np.median(cycles.mean_period[cycles.rhythmic()])
    trial = np.searchsorted(cycles.trial_start, times, "right") - 1
    from_end = np.minimum(times - cycles.trial_start[trial], cycles.trial_stop[trial] - times)
    return times[from_end >= min(period, np.median(from_end))]


def in_succession(time: Floats, trial: Integers) -> Floats:
    """Times on the recording's own clock. Where that starts again, it runs on instead."""
    restarts = (np.diff(trial) != 0) & (np.diff(time) < 0)
    return time + np.append(0, np.cumsum(np.where(restarts, -np.diff(time), 0)))


class Parts(NamedTuple):
    """Each holds about as many cycles, so a silence takes up none."""

    opening: Floats  # on the clock of `Cycles`
    time: Floats  # of each one's middle, `in_succession`

    @classmethod
    def of(cls, cycles: Cycles) -> Self:
        times = inner_times(cycles)
        count = max(min(MOST_PARTS, len(times) // TIMES_PER_PART), 1)
        edges = np.arange(count + 1) * len(times) // count
        trial = np.searchsorted(cycles.trial_start, times, "right") - 1
        # A trial's ends count toward its length, though no part has its middle there.
        ends = np.column_stack([cycles.trial_start, cycles.trial_stop]) - cycles.trial_zero[:, None]
        laid_out = in_succession(ends.ravel(), np.arange(ends.size) // 2)[0::2]
        own = times - cycles.trial_start[trial] + laid_out[trial]
        return cls(times[edges[:-1]], np.add.reduceat(own, edges[:-1]) / np.diff(edges))

    def edges(self, times: Floats) -> Integers:
        """Where each part begins among rising times, and where the last ends."""
        return np.concatenate([[0], np.searchsorted(times, self.opening[1:]), [len(times)]])
