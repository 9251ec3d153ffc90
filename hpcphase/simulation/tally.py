"""Running statistics of each cell's intervals, so that no spike has to be kept."""

from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Integers

LAST, TRIAL, SPIKES, INTERVALS, SUM, SQUARES, SHORTEST = range(7)


def new_tally(cells: int) -> Floats:
    tally = np.zeros((7, cells))
    tally[TRIAL], tally[SHORTEST] = -1, np.inf
    return tally


def count_spikes(tally: Floats, time: Floats, cell: Integers, trial: int) -> None:
    """Add spikes of one trial that come, in time order, after those counted so far."""
    order, size = np.argsort(cell, kind="stable"), tally.shape[1]
    time, cell = time[order], cell[order]
    follows = np.diff(cell, prepend=-1) == 0
    interval = time - np.where(follows, np.roll(time, 1), tally[LAST, cell])
    counts = follows | (tally[TRIAL, cell] == trial)
    tally[SPIKES] += np.bincount(cell, minlength=size)
    for row, power in ((INTERVALS, 0), (SUM, 1), (SQUARES, 2)):
        tally[row] += np.bincount(cell, counts * interval**power, size)
    np.minimum.at(tally[SHORTEST], cell[counts], interval[counts])
    latest = np.diff(cell, append=size) != 0
    tally[LAST, cell[latest]], tally[TRIAL, cell] = time[latest], trial


def summarise(tally: Floats) -> dict[str, Any]:
    count = np.where(tally[INTERVALS] > 0, tally[INTERVALS], np.nan)
    mean = tally[SUM] / count
    return {
        "spike_count": tally[SPIKES].astype(np.int64),
        "period": mean,
        "period_sd": np.sqrt(np.maximum(tally[SQUARES] / count - mean**2, 0)),
    }
