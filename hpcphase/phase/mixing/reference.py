"""A common reference: one series that was subtracted from every channel, such as their average.

No combination of the channels restores it. But each oscillator keeps near its own amplitude, so at
each instant the reference is the complex number that puts all channels back on their circles.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from hpcphase.arrays import Complexes, Floats
from hpcphase.phase.mixing.crosstalk import (
    amplitude_changes,
    cosine_moments,
    orbit_shape,
    own_ripple,
    phasors,
)

FEWEST_CHANNELS = 3  # two circles meet in two points
BATCHES = 20  # of steps, for a standard error
SINGULAR = 1e-5  # the power of a sum of channels that counts as none, relative to one channel's
RADIUS_STEPS = 601  # over which an oscillator's amplitude is averaged
RIDGE = 1e-3  # keeps the reference finite where all phases lie on one line


def sums_to_zero(values: Complexes) -> bool:
    """Whether a weighted average of all the channels vanishes."""
    if len(values) < 2 * values.shape[1]:
        return False
    power, weights = np.linalg.eigh((values.conj().T.astype(complex) @ values).real / len(values))
    return bool(power[0] < SINGULAR < power[1] and abs(np.sign(weights[:, 0]).mean()) == 1)


def shared_power(values: Complexes) -> tuple[float, float]:
    """The power of a series that all channels share, relative to their own; and its error.

    It makes two amplitudes rise together when their phases agree, and apart when they are opposed.
    """
    changes, turn = amplitude_changes(values), phasors(values)
    changes = np.clip(changes, *np.quantile(changes, [0.005, 0.995], axis=0))
    mean_cos, variance = cosine_moments(turn)
    products = np.abs(np.sum(changes * turn, axis=1)) ** 2 - np.sum(changes @ mean_cos * changes, 1)
    power = 2 * products / (np.sum(variance) + 1e-3)
    batches = [part.mean() for part in np.array_split(power, BATCHES)]
    return float(np.mean(batches)), float(np.std(batches, ddof=1) / np.sqrt(BATCHES))


def slow_amplitude(values: Complexes) -> Floats:
    return uniform_filter1d(np.abs(values), RADIUS_STEPS, axis=0)


def radii(values: Complexes) -> Floats:
    """(step, channel): the amplitudes to expect, from their slow course and the waveforms."""
    return slow_amplitude(values) * (1 + own_ripple(values, orbit_shape(values)))


class Reference(NamedTuple):
    series: Complexes  # (step,)
    loading: Floats  # (channel,): how much of it each channel has lost

    @classmethod
    def of(cls, values: Complexes, loading: Floats, radius: Floats) -> Self:
        """The r for which |values + loading r| is nearest the radius, by least squares."""
        loading, radius = loading.astype(np.float32), radius.astype(np.float32)
        starts = np.zeros(len(values), np.complex64), _circle_centre(values, loading, radius)
        (first, first_cost), (second, second_cost) = (
            _descend(values, loading, radius, start) for start in starts
        )
        return cls(np.where(first_cost <= second_cost, first, second), loading)

    def added_to(self, values: Complexes) -> Complexes:
        return values + self.series[:, None] * self.loading

    def better_loading(self, restored: Complexes) -> Floats:
        """Less what the amplitudes still show of the series. Its root mean square is one."""
        along = (self.series[:, None] * phasors(restored).conj()).real
        along -= along.mean(axis=0)
        error = np.abs(restored) - radii(restored)
        loading = self.loading - np.sum(error * along, axis=0) / (np.sum(along**2, axis=0) + 1e-20)
        return loading / np.sqrt(np.mean(loading**2))


def _circle_centre(values: Complexes, loading: Floats, radius: Floats) -> Complexes:
    """Kåsa's fit, which is linear since it takes |r|² for a third unknown."""
    columns = 2 * loading * values.real, 2 * loading * values.imag, loading**2 + 0 * radius
    design = np.stack(columns, axis=1).astype(np.float64)
    gram = design @ design.transpose(0, 2, 1) + RIDGE * np.eye(3)
    found = np.linalg.solve(gram, design @ (radius**2 - np.abs(values) ** 2)[..., None])
    return (found[:, 0, 0] + 1j * found[:, 1, 0]).astype(np.complex64)


def _descend(
    values: Complexes, loading: Floats, radius: Floats, reference: Complexes
) -> tuple[Complexes, Floats]:
    """A few steps of Gauss and Newton's method, and the cost that is left."""
    total = np.sum(loading**2) + 2 * RIDGE
    for _ in range(4):
        restored = values + reference[:, None] * loading
        turn = phasors(restored)
        slope = 2 * ((restored - radius * turn) @ loading + RIDGE * reference)
        skew = turn**2 @ loading**2
        step = (total * slope - skew * slope.conj()) / (total**2 - np.abs(skew) ** 2)
        reference = reference - step / np.maximum(np.abs(step) / 0.5, 1)
    error = np.abs(values + reference[:, None] * loading) - radius
    return reference, np.sum(error**2, axis=1) + RIDGE * np.abs(reference) ** 2
