"""Whether two channels in step see one oscillator, or two.

Two oscillators have a noise each. However tightly they are locked, their phase difference diffuses
for a while before the coupling pulls it back. That of two copies has only the sensors' errors,
which do not add up, and neither copy sees a change of pace before the other.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from hpcphase.arrays import Complexes, Floats
from hpcphase.phase.signals.markers import Levels, find_markers

GRID = 2  # values a cycle
FEWEST_CYCLES = 25
MOST_PRIVATE = 0.25  # variance of the difference beyond the sensors', over that of one cycle
MOST_DELAY, MOST_DELAY_ERROR = 0.06, 0.08  # cycles
MOST_OFFSET = 0.04  # cycles between the sharp features of two copies
FILTERED_RISE = 0.8  # the part of filtered noise's variance that changes within a cycle
SHARPNESS = 0.03  # cycles, over which slopes are averaged


def share_their_phase(pair: Complexes) -> bool:
    """``pair`` is (2, time): analytic signals at `GRID` values a cycle, with NaN at each break."""
    rotation = np.angle(np.nansum(pair[:, 1:] * pair[:, :-1].conj(), axis=1))
    advance = np.angle(pair[:, 1:] * pair[:, :-1].conj() * np.exp(-1j * rotation[0]))
    growth = np.diff(np.log(np.abs(pair) + 1e-30))
    apart, pace = advance[0] - advance[1], advance.mean(axis=0)
    if (count := np.isfinite(_sums(apart, 8 * GRID)).sum() / GRID) < FEWEST_CYCLES:
        return False
    first, *later = (_variance(_sums(apart, lag * GRID)) for lag in (1, 2, 4, 8))
    # A sensor's noise moves the amplitude as much as the phase, which measures it.
    sensors = min(first, _variance(_sums(growth[0] - growth[1], GRID))) / FILTERED_RISE
    together = [_variance(_sums(pace, lag * GRID)) for lag in (2, 4, 8)]
    cycle = max(together[0] - sensors / 4, 0) / 2
    chance = 4 * sensors / np.sqrt(count)
    if max(later) - sensors > MOST_PRIVATE * cycle + chance or max(together) < 2 * max(later):
        return False
    delay, error = _delay(apart, pace)
    return error < MOST_DELAY_ERROR and abs(delay) < max(MOST_DELAY, 2.5 * error)


def _delay(apart: Floats, pace: Floats) -> tuple[float, float]:
    """In cycles, with its error. A delay d makes the difference d times the frequency."""
    span = 2 * GRID
    frequency = _sums(pace, span) / 2
    change, response = frequency[span:] - frequency[:-span], _sums(apart, span)[GRID:-GRID]
    known = np.isfinite(change + response)
    change, response = (
        np.clip(it[known], *np.quantile(it[known], [0.025, 0.975])) for it in (change, response)
    )
    slope = change @ response / (change @ change)
    error = np.sqrt(GRID * response.var() / (change @ change))
    return 0.75 * float(slope), 0.75 * float(error)  # the slope for a diffusing phase is 4d/3


def sharp_events(trace: Floats, period: float) -> Floats:
    """The times of a steep feature that comes once a cycle, such as a QRS complex, if any does."""
    width = max(round(SHARPNESS * period), 1)
    trace = np.where(np.isfinite(trace), trace, np.nanmedian(trace)).astype(np.float32)
    slope = uniform_filter1d(np.abs(np.diff(uniform_filter1d(trace, width))), 2 * width)
    if (levels := Levels.of(slope)).spiky:
        markers = find_markers(slope, levels, None)
        if markers.narrow and abs(np.median(np.diff(markers.events)) / period - 1) < 0.2:
            return markers.events
    return np.zeros(0)


def share_their_events(first: Floats, second: Floats) -> bool:
    """The same test for sharp features, which time a cycle far better than its fundamental."""
    if min(len(first), len(second)) < FEWEST_CYCLES:
        return False
    interval = np.diff(first) / (period := np.median(np.diff(first)))
    nearest = np.searchsorted((second[1:] + second[:-1]) / 2, first)
    offset = (second[nearest] - first) / period
    coincide = np.abs(offset) < MOST_OFFSET
    usable = coincide[1:] & coincide[:-1] & (np.abs(interval - 1) < 0.4)
    apart = np.where(usable, np.diff(offset), np.nan)
    if coincide.mean() < 0.7 or np.isfinite(_sums(apart, 8)).sum() < FEWEST_CYCLES:
        return False
    one, *later = (_variance(_sums(apart, lag)) for lag in (1, 2, 4, 8))
    together = max(_variance(_sums(np.where(usable, interval, np.nan), lag)) for lag in (2, 4, 8))
    allowed = MOST_PRIVATE * _variance(interval[usable]) + 4 * one / np.sqrt(usable.sum())
    return bool(max(later) - one <= allowed and together > 8 * max(later))


def _sums(steps: Floats, count: int) -> Floats:
    """Of each ``count`` successive steps. They are NaN across a break."""
    return np.convolve(steps, np.ones(count), "valid")


def _variance(changes: Floats) -> float:
    """With the largest twentieth cut back, for artefacts."""
    known = changes[np.isfinite(changes)]
    squares = (known - known.mean()) ** 2
    limit = np.partition(squares, rank := int(0.95 * len(squares)))[rank]
    return float(np.minimum(squares, limit).mean())
