"""Traces that a spike sorter or a file format leaves in the times."""

from itertools import combinations

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.recordings.spikes import Spikes

LOOKED_AT, MOST_GAPPY = 400, 100  # spikes of a unit, and units tried as halves of a cell
FEWEST = 30  # spikes
AT_ONCE, NEIGHBOURS = 0.004, 8  # in typical intervals; and how many spikes may lie between


def openings(spikes: Spikes) -> list[Floats]:
    """Each unit's spikes in one stretch of the fullest trial, to keep the searches quick."""
    inside = spikes.trial_index == np.bincount(spikes.trial_index).argmax()
    time, count = spikes.time[inside], LOOKED_AT * len(spikes.units)
    if len(time) > count:
        inside[inside] = time <= np.partition(time, count)[count]
    bounds = np.searchsorted(spikes.unit_index[inside], range(1, len(spikes.units)))
    return np.split(spikes.time[inside], bounds)


def typical_interval(trains: list[Floats]) -> float:
    medians = [np.median(np.diff(train)) for train in trains if len(train) >= FEWEST]
    return float(np.median(medians)) if medians else np.nan


def counted_twice(trains: list[Floats]) -> list[tuple[int, int]]:
    """Pairs in which most of one unit's spikes are also the other's."""
    sizes = np.array([*map(len, trains)])
    order = np.argsort(time := np.concatenate(trains), kind="stable")
    time, unit = time[order], np.repeat(range(len(trains)), sizes)[order]
    reach, pairs = AT_ONCE * typical_interval(trains), [np.zeros(0, int)]
    for step in range(1, min(NEIGHBOURS, len(time) - 1) + 1):
        near = time[step:] - time[:-step] <= reach
        first, second = np.sort([unit[:-step][near], unit[step:][near]], axis=0)
        pairs.append(first * len(trains) + second)
    codes, shared = np.unique(np.concatenate(pairs), return_counts=True)
    first, second = np.divmod(codes, len(trains))
    most = shared >= np.maximum(np.minimum(sizes[first], sizes[second]) / 2, FEWEST)
    return [*zip(*(it[most & (first != second)].tolist() for it in (first, second)), strict=True)]


def halves(trains: list[Floats]) -> list[tuple[int, int]]:
    """Pairs that each miss spikes, and together make one regular train."""
    long = [unit for unit, train in enumerate(trains) if len(train) >= FEWEST]
    gappy = [unit for unit in long if _regular(trains[unit]) < 0.85][:MOST_GAPPY]
    return [
        (first, second)
        for first, second in combinations(gappy, 2)
        if _regular(np.sort(np.append(trains[first], trains[second]))) > 0.93
    ]


def _regular(train: Floats) -> float:
    """The share of the time that is spent in intervals near the usual one."""
    intervals = np.diff(train)
    return float(intervals[abs(intervals / np.median(intervals) - 1) < 0.35].sum() / np.ptp(train))


def resolution(spikes: Spikes) -> float:
    """The least gap between two times, among those that are farthest from zero."""
    size = np.abs(spikes.time)
    count = min(len(size), LOOKED_AT * len(spikes.units))
    distinct = np.unique(np.partition(size, -count)[-count:])
    return float(np.diff(distinct).min()) if len(distinct) > LOOKED_AT / 2 else 0.0
