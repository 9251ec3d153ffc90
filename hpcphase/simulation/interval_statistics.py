"""Running statistics of each cell's interspike intervals, so that no spike has to be kept."""

from typing import Any

import numpy as np

from hpcphase.arrays import Floats, Integers

LAST, TRIAL, SPIKES, INTERVALS, SUM, SQUARES, SHORTEST = range(7)


def new_statistics(cells: int) -> Floats:
    statistics = np.zeros((7, cells))
    statistics[TRIAL], statistics[SHORTEST] = -1, np.inf
    return statistics


def count_spikes(statistics: Floats, time: Floats, cell: Integers, trial: int) -> None:
    """Add spikes of one trial that come, in time order, after those counted so far."""
    order, size = np.argsort(cell, kind="stable"), statistics.shape[1]
    time, cell = time[order], cell[order]
    same_cell = np.diff(cell, prepend=-1) == 0
    interval = time - np.where(same_cell, np.roll(time, 1), statistics[LAST, cell])
    is_interval = same_cell | (statistics[TRIAL, cell] == trial)
    statistics[SPIKES] += np.bincount(cell, minlength=size)
    for row, power in ((INTERVALS, 0), (SUM, 1), (SQUARES, 2)):
        statistics[row] += np.bincount(cell, is_interval * interval**power, size)
    np.minimum.at(statistics[SHORTEST], cell[is_interval], interval[is_interval])
    latest = np.diff(cell, append=size) != 0
    statistics[LAST, cell[latest]], statistics[TRIAL, cell] = time[latest], trial


def summarise(statistics: Floats) -> dict[str, Any]:
    count = np.where(statistics[INTERVALS] > 0, statistics[INTERVALS], np.nan)
    mean = statistics[SUM] / count
    return {
        "spike_count": statistics[SPIKES].astype(np.int64),
        "period": mean,
        "period_sd": np.sqrt(np.maximum(statistics[SQUARES] / count - mean**2, 0)),
    }
