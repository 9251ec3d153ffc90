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
    (apart, pace), growth = _advances(pair), np.diff(np.log(np.abs(pair) + 1e-30))
    if (count := np.isfinite(_sums(apart, 8 * GRID)).sum() / GRID) < FEWEST_CYCLES:
        return False
    first, *later = (_variance(_sums(apart, lag * GRID)) for lag in (1, 2, 4, 8))
    # A sensor's noise moves the amplitude as much as the phase, which measures it.
    sensors = min(first, _variance(_sums(growth[0] - growth[1], GRID))) / FILTERED_RISE
    together = [_variance(_sums(pace, lag * GRID)) for lag in (2, 4, 8)]
    cycle = max(together[0] - sensors / 4, 0) / 2
    chance = 4 * sensors / np.sqrt(count)
    allowed = sensors + MOST_PRIVATE * cycle + chance
    return bool(max(later) <= allowed and max(together) > 2 * max(later))


def are_simultaneous(pair: Complexes) -> bool:
    """Whether it is fairly sure that neither of such a pair lags."""
    delay, error = _delay(pair, 2)
    return error < MOST_DELAY_ERROR and abs(delay) < max(MOST_DELAY, 2.5 * error)


def one_lags(pair: Complexes) -> bool:
    """Whether one does, and in slow changes too, since breathing can mimic a lag in fast ones."""
    (delay, error), (slow, _) = _delay(pair, 2), _delay(pair, 8)
    return abs(delay) > max(MOST_DELAY, 2.5 * error) and slow / delay > 0.5


def _delay(pair: Complexes, cycles: int) -> tuple[float, float]:
    """In cycles, with its error. A delay d makes the phase difference d times the frequency."""
    (apart, pace), span = _advances(pair), cycles * GRID
    frequency, centred = _sums(pace, span) / cycles, slice(span // 2, -span // 2)
    change, response = frequency[span:] - frequency[:-span], _sums(apart, span)[centred]
    if (known := np.isfinite(change + response)).sum() < GRID * FEWEST_CYCLES:
        return 0.0, np.inf
    change, response = (
        np.clip(it[known], *np.quantile(it[known], [0.025, 0.975])) for it in (change, response)
    )
    power = 4 / 3 * (change @ change) + 1e-30  # for a diffusing phase, the slope is 4d/3
    return float(change @ response / power), float(np.sqrt(0.75 * GRID * response.var() / power))


def _advances(pair: Complexes) -> tuple[Floats, Floats]:
    """The difference and the mean of two phases' steps, less the usual step."""
    turning = pair[:, 1:] * pair[:, :-1].conj()
    advance = np.angle(turning * np.nansum(turning[0]).conj())
    return advance[0] - advance[1], advance.mean(axis=0)


def sharp_events(trace: Floats, period: float) -> Floats:
    """The times of a steep feature that comes once a cycle, such as a QRS complex, if any does."""
    width = max(round(SHARPNESS * period), 1)
    if np.isnan(trace).all():
        return np.zeros(0)
    trace = np.nan_to_num(trace - np.nanmedian(trace)).astype(np.float32)
    slope = uniform_filter1d(np.abs(np.diff(uniform_filter1d(trace, width))), 2 * width)
    if (levels := Levels.of(slope)).spiky:
        markers = find_markers(slope, levels, None)
        if markers.narrow and abs(np.median(np.diff(markers.events)) / period - 1) < 0.2:
            return markers.events
    return np.zeros(0)


def coincide(first: Floats, second: Floats, period: float) -> bool:
    return bool(np.median(np.abs(_offsets(first, second))) < MOST_OFFSET * period)


def _offsets(first: Floats, second: Floats) -> Floats:
    """From each of the first events to the nearest of the second."""
    return second[np.searchsorted((second[1:] + second[:-1]) / 2, first)] - first


def share_their_events(first: Floats, second: Floats) -> bool:
    """The same test for sharp features, which time a cycle far better than its fundamental."""
    if min(len(first), len(second)) < FEWEST_CYCLES:
        return False
    interval = np.diff(first) / (period := np.median(np.diff(first)))
    offset = _offsets(first, second) / period
    near = np.abs(offset) < MOST_OFFSET
    usable = near[1:] & near[:-1] & (np.abs(interval - 1) < 0.4)
    apart = np.where(usable, np.diff(offset), np.nan)
    if near.mean() < 0.7 or np.isfinite(_sums(apart, 8)).sum() < FEWEST_CYCLES:
        return False
    # Diffusion raises every longer lag, and a sway with the breath only some.
    one, *longer = (_variance(_sums(apart, lag)) for lag in (1, 3, 4, 5, 8))
    later = min(longer)
    together = max(_variance(_sums(np.where(usable, interval, np.nan), lag)) for lag in (2, 4, 8))
    allowed = MOST_PRIVATE * _variance(interval[usable]) + 4 * one / np.sqrt(usable.sum())
    return bool(later - one <= allowed and together > 8 * later)


def _sums(steps: Floats, count: int) -> Floats:
    """Of each ``count`` successive steps. They are NaN across a break."""
    return np.convolve(steps, np.ones(count), "valid")


def _variance(changes: Floats) -> float:
    """With the largest twentieth cut back, for artefacts."""
    known = changes[np.isfinite(changes)]
    squares = (known - known.mean()) ** 2
    limit = np.partition(squares, rank := int(0.95 * len(squares)))[rank]
    return float(np.minimum(squares, limit).mean())
