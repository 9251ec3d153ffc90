"""Faults of the sensor: single outliers, and flat lines where it saturates or drops out."""

import numpy as np

from hpcphase.arrays import Floats, Integers, kernel
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.phase.signals.artefacts.swings import BLOCKS, Swings, typical
from hpcphase.phase.signals.pieces import NO_STRETCHES, blanked, stretches_of

WIDEST_OUTLIER, NEIGHBOURS = 3, 3  # samples; the latter on either side
GLARING = 3.0  # times the least height of an outlier: a neighbour so far off is one too
USUAL = 1 / 3  # flats in over this share of the cycles are a part of the waveform
ABRUPT = 1e-4  # of the swing. A signal that comes to rest by itself does so in smaller steps.


def find_outliers(samples: Floats, edges: Integers, swings: Swings, period: float) -> Integers:
    """Stretches of a few samples that leave their neighbours by more than the rhythm swings."""

    def higher_than(height: float) -> Integers:
        return _outliers(samples, swings.bounds, np.flatnonzero(swings.own > height), height)

    # The range of the blocks bounds that swing, even with an outlier in every cycle.
    found = higher_than(min(typical(swings.swing, 0.25), 3 * typical(swings.own)))
    if not len(found) or _keep_time(found[:, 0]):
        return NO_STRETCHES
    return higher_than(typical(Swings.of(blanked(samples, found), edges, period).swing, 0.25))


def _keep_time(starts: Integers) -> bool:
    """Whether they come whole cycles apart, as the sharp peaks of a waveform do."""
    if len(starts) < FEWEST_CYCLES:
        return False
    lengths = np.diff(starts) / np.quantile(np.diff(starts), 0.25)
    return bool(np.mean(np.abs(lengths - np.maximum(np.rint(lengths), 1)) < 0.15) > 0.7)


def find_flat_lines(samples: Floats, swings: Swings, usual_swing: float) -> Integers:
    """Stretches of about half a cycle or more with one value, in a channel that is seldom flat."""
    if not (is_flat := swings.own == 0).any():
        return NO_STRETCHES
    blocks = stretches_of(is_flat)
    if len(blocks) > max(USUAL * np.sum(swings.own > 0) / BLOCKS, 1):
        return NO_STRETCHES
    found, width = [], int(np.diff(swings.bounds).max())
    for first, last in swings.bounds[blocks].tolist():
        start, level = max(first - width, 0), np.fmax.reduce(samples[first:last])
        distance = np.abs(samples[start : last + width] - level)
        differs = start + np.flatnonzero(distance > 0)
        before, after = differs[differs < first][-2:], differs[differs >= last][:2]
        ends = before.max(initial=start - 1) + 1, after.min(initial=start + len(distance))
        abrupt = distance[np.append(before, after) - start].max(initial=0) > ABRUPT * usual_swing
        if abrupt and ends[1] - ends[0] >= 2 * width:
            found.append(ends)
    return np.array(found, int).reshape(-1, 2)


@kernel
def _neighbours(samples: Floats, first: int, last: int, height: float) -> tuple[int, int]:
    """Around a stretch. One side may stop short of another outlier, which would hide this one."""
    start, stop = max(first - NEIGHBOURS, 0), min(last + NEIGHBOURS, len(samples))
    if first - start == NEIGHBOURS and abs(samples[start] - samples[start + 1]) > height:
        return start + 1, stop
    if stop - last == NEIGHBOURS and abs(samples[stop - 1] - samples[stop - 2]) > height:
        return start, stop - 1
    return start, stop


@kernel
def _outliers(samples: Floats, bounds: Integers, blocks: Integers, height: float) -> Integers:
    found, count, done = np.empty((2 * len(blocks), 2), np.int64), 0, 0
    for block in blocks:
        for first in range(bounds[block], bounds[block + 1]):
            if first < done or (first and not abs(samples[first] - samples[first - 1]) > height):
                continue
            for last in range(first + 1, min(first + WIDEST_OUTLIER, len(samples)) + 1):
                least, most = np.inf, -np.inf
                start, stop = _neighbours(samples, first, last, GLARING * height)
                for near in range(start, stop):
                    if not (first <= near < last or np.isnan(samples[near])):
                        least, most = min(least, samples[near]), max(most, samples[near])
                low = high = samples[first]
                for inner in range(first + 1, last):
                    low, high = np.minimum(low, samples[inner]), np.maximum(high, samples[inner])
                beyond = max(low - most, least - high)
                if beyond > max(height, 2 * (most - least)) and count < len(found):
                    found[count, 0], found[count, 1] = first, last
                    count, done = count + 1, last + 1
                    break
    return found[:count]
