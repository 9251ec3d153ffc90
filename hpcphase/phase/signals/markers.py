"""Marker events of a spiky trace, such as a membrane voltage, by a threshold."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, kernel

LOOKED_AT = 2**18  # samples, at most, for the levels
TOP = 5e-4  # the share of the samples that are above a typical peak, at least
LOPSIDED, TOWERING = 2.5, 8.0  # a peak's height over the trough's depth, or over the scatter
WIDEST_SPIKE = 0.2  # of the time between two
WANDER_BLOCK, WANDERING = 4096, 0.25  # samples; a share of the peaks' height


class Levels(NamedTuple):
    baseline: float
    height: float  # of the peaks above it; negative if they point down
    outstanding: bool  # whether they look like spikes

    @classmethod
    def of(cls, trace: Floats) -> "Levels":
        some = trace[:: len(trace) // LOOKED_AT | 1]
        some = np.sort(some[np.isfinite(some)])
        rank = min(max(int(TOP * len(some)), 5), len(some) // 2)
        low, quarter, middle, upper, high = some[
            [rank, len(some) // 4, len(some) // 2, 3 * len(some) // 4, -rank - 1]
        ].tolist()
        height, depth = sorted([high - middle, low - middle], key=abs, reverse=True)
        tall = abs(height) > min(LOPSIDED * abs(depth), TOWERING * (upper - quarter) / 1.35)
        return cls(middle, height, tall)


class Markers(NamedTuple):
    events: Floats
    threshold: float
    narrow: bool


def find_markers(trace: Floats, levels: Levels, threshold: float | None) -> Markers:
    """Crossings of the threshold, away from the baseline. By default it is half way up."""
    if threshold is None:
        trace = _steadied(trace, levels)
        # A few tall peaks set the first guess at the height. The usual peak sets the threshold.
        peaks = _cross(trace, levels, levels.baseline + levels.height / 3)[1]
        usual = np.median(peaks) if len(peaks) else levels.baseline + levels.height
        threshold = float(levels.baseline + usual) / 2
    events, _, beyond = _cross(trace, levels, threshold)
    narrow = len(events) > 2 and beyond / len(events) < WIDEST_SPIKE * np.median(np.diff(events))
    return Markers(events, threshold, bool(narrow))


def _cross(trace: Floats, levels: Levels, threshold: float) -> tuple[Floats, Floats, int]:
    reach = threshold - levels.baseline
    sign = float(np.sign(reach or 1))
    # A trace must fall half way back before it can cross again.
    rearm = threshold - sign * max(abs(reach) / 2, abs(levels.height) / 8)
    return _crossings(trace, sign, sign * threshold, sign * rearm)


def _steadied(trace: Floats, levels: Levels) -> Floats:
    """Less its slow wander, if that is enough to matter."""
    blocks = trace[: len(trace) // WANDER_BLOCK * WANDER_BLOCK].reshape(-1, WANDER_BLOCK)
    wander = np.median(blocks[:, ::17], axis=1) - levels.baseline
    known = np.flatnonzero(np.isfinite(wander))
    if not np.any(np.abs(wander[known]) > WANDERING * abs(levels.height)):
        return trace
    slow = np.interp(np.arange(len(trace)), (known + 0.5) * WANDER_BLOCK, wander[known])
    return trace - slow.astype(np.float32)


@kernel
def _crossings(
    trace: Floats, sign: float, threshold: float, rearm: float
) -> tuple[Floats, Floats, int]:
    """The times of the crossings, their peaks, and how many samples lie beyond the threshold."""
    events, peaks = np.empty(len(trace) // 2 + 1), np.empty(len(trace) // 2 + 1)
    found, beyond, armed = 0, 0, False
    for sample in range(1, len(trace)):
        before, after = sign * trace[sample - 1], sign * trace[sample]
        beyond += after >= threshold
        if before < rearm:
            armed = True
        if armed and not after < threshold:
            armed = False
            if before < threshold <= after:
                events[found] = sample - 1 + (threshold - before) / (after - before)
                peaks[found] = after
                found += 1
        elif found and after > peaks[found - 1]:
            peaks[found - 1] = after
    return events[:found].copy(), sign * peaks[:found], beyond
