"""Marker events of a spiky trace, such as a membrane voltage, by a threshold."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, kernel

MAX_SAMPLES = 2**18  # the most samples used to estimate the baseline and the peak height
PEAK_TAIL = 5e-4  # the peak height is the quantile with this upper tail
# A trace is spiky if its peak height exceeds either multiple: of the depth of its troughs, or of
# its robust standard deviation.
PEAK_TO_TROUGH, PEAK_TO_NOISE = 2.5, 8.0
WIDEST_SPIKE = 0.2  # as a fraction of the interspike interval
DRIFT_BLOCK, DRIFT_TOLERANCE = 4096, 0.25  # samples per block; a fraction of the peak height


class Levels(NamedTuple):
    baseline: float
    height: float  # of the peaks above it; negative if they point down
    spiky: bool  # whether the peaks stand out enough to be spikes

    @classmethod
    def of(cls, trace: Floats) -> "Levels":
        subsample = trace[:: len(trace) // MAX_SAMPLES | 1]
        subsample = np.sort(subsample[np.isfinite(subsample)])
        rank = min(max(int(PEAK_TAIL * len(subsample)), 5), len(subsample) // 2)
        low, quarter, middle, upper, high = subsample[
            [rank, len(subsample) // 4, len(subsample) // 2, 3 * len(subsample) // 4, -rank - 1]
        ].tolist()
        height, depth = sorted([high - middle, low - middle], key=abs, reverse=True)
        spiky = abs(height) > min(
            PEAK_TO_TROUGH * abs(depth), PEAK_TO_NOISE * (upper - quarter) / 1.35
        )
        return cls(middle, height, spiky)


class Markers(NamedTuple):
    events: Floats
    threshold: float
    narrow: bool


def find_markers(trace: Floats, levels: Levels, threshold: float | None) -> Markers:
    """Crossings of the threshold, away from the baseline. By default it is half way up."""
    if threshold is None:
        trace = _without_drift(trace, levels)
        # The first estimate of the height comes from the few tallest peaks, so use the median peak
        # for the threshold.
        peaks = _cross(trace, levels, levels.baseline + levels.height / 3)[1]
        typical = np.median(peaks) if len(peaks) else levels.baseline + levels.height
        threshold = float(levels.baseline + typical) / 2
    events, _, beyond = _cross(trace, levels, threshold)
    narrow = len(events) > 2 and beyond / len(events) < WIDEST_SPIKE * np.median(np.diff(events))
    return Markers(events, threshold, bool(narrow))


def _cross(trace: Floats, levels: Levels, threshold: float) -> tuple[Floats, Floats, int]:
    distance = threshold - levels.baseline
    sign = float(np.sign(distance or 1))
    # Hysteresis: the trace must fall half way back before another crossing counts.
    rearm = threshold - sign * max(abs(distance) / 2, abs(levels.height) / 8)
    return _crossings(trace, sign, sign * threshold, sign * rearm)


def _without_drift(trace: Floats, levels: Levels) -> Floats:
    """Subtract slow baseline drift, if it is large compared with the peaks."""
    blocks = trace[: len(trace) // DRIFT_BLOCK * DRIFT_BLOCK].reshape(-1, DRIFT_BLOCK)
    drift = np.median(blocks[:, ::17], axis=1) - levels.baseline
    known = np.flatnonzero(np.isfinite(drift))
    if not np.any(np.abs(drift[known]) > DRIFT_TOLERANCE * abs(levels.height)):
        return trace
    slow = np.interp(np.arange(len(trace)), (known + 0.5) * DRIFT_BLOCK, drift[known])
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
