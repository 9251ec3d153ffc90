"""A target's own events, delayed: all that a passive follower of it could tell."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.phased import IN_STEP

# Over a few cycles, many pairs keep loosely in step by chance, and covariates cost much. So the
# locking value that calls for an echo falls from `TIGHT` to `IN_STEP` over half this many cycles.
CHANCE_CYCLES, TIGHT = 500, 0.85
MOST_ECHOES, CYCLES_PER_ECHO = 3, 100


def echo_delays(cycles: Cycles, locking: Floats, target: int) -> dict[int, float]:
    """The usual time from the target's event to the next of each source that keeps in step."""
    starts, delays = cycles.time[cycles.starts(target)], {}
    most = min(MOST_ECHOES, 1 + len(starts) // CYCLES_PER_ECHO)
    for source in np.argsort(-locking, kind="stable")[:most].tolist():
        if locking[source] > np.clip(1 - len(starts) / CHANCE_CYCLES, IN_STEP, TIGHT):
            events = cycles.time[cycles.of(source)]
            following = events[np.minimum(np.searchsorted(events, starts), len(events) - 1)]
            delay = np.clip(np.median(following - starts), 0, cycles.mean_period[target])
            delays[source] = float(delay)
    return delays
