"""The noise in a phase's advances: diffusion, error of measurement, and a wandering frequency.

The wander is a sum of Ornstein-Uhlenbeck processes, one of which may last a whole trial. Kalman's
filter whitens all that exactly, from a trial's first step. An autoregression cannot: it leaves a
part of the error of measurement, which passes for attraction between units of one frequency.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy.fft import dst
from scipy.optimize import nnls

from hpcphase.arrays import Floats, Integers, kernel

LADDER = 4.0  # the ratio of one correlation time to the next
BANDS_PER_OCTAVE, SCORING_ROUNDS = 3, 8
MOST_STEPS = 2**15  # that the noise is judged by


class PhaseNoise(NamedTuple):
    """Variances, in radians squared."""

    measurement: float
    diffusion: float  # of one step
    wander: Floats
    persistence: Floats  # each wander's correlation from one step to the next

    @classmethod
    def white(cls, variance: float) -> Self:
        return cls(0.0, variance, np.zeros(0), np.zeros(0))

    def whiten(self, columns: Floats, depth: Integers) -> Floats:
        """(step, column): the innovations, scaled so that those of the noise have unit variance."""
        variance, persistence = (
            np.append(self.wander, self.measurement),
            np.append(self.persistence, 0.0),
        )
        return _innovations(columns, depth, self.diffusion, variance, persistence)


class NoiseSpectrum:
    """Fits the variances to the power of a residual's sine transform, in bands of frequency."""

    def __init__(self, depth: Integers) -> None:
        self.depth = depth[:MOST_STEPS]
        self.firsts = np.flatnonzero(self.depth == 0)
        self.lengths = np.diff(self.firsts, append=len(self.depth))
        times = LADDER ** np.arange(0.5, np.log(2 * self.lengths.max()) / np.log(LADDER))
        self.persistence = np.append(np.exp(-1 / times), np.ones(int(len(self.firsts) > 1)))
        length = np.concatenate([np.full(rows.size, rows.shape[1]) for rows in self._by_length()])
        number = np.concatenate([(rows - rows[:, :1] + 1).ravel() for rows in self._by_length()])
        octave = np.floor(BANDS_PER_OCTAVE * np.log2(number / (length + 1)) + 1e-9)
        self.band = np.unique(octave, return_inverse=True)[1]
        self.count = np.bincount(self.band)
        powers = _unit_powers(number, length, self.persistence)
        self.shapes = np.column_stack([*map(self._in_bands, powers)])

    def fit(self, residual: Floats, errors: Floats, last: PhaseNoise, floor: float) -> PhaseNoise:
        """``errors`` (step, column) are independent errors of the fit, under the ``last`` noise.

        They give the share of each band that the fit has absorbed, as in restricted likelihood.
        """
        power, absorbed = self._power(residual[:, None]), self._power(errors)
        wander = np.zeros(len(self.persistence))
        wander[np.isin(self.persistence, last.persistence)] = last.wander
        before = self.shapes @ np.array([last.measurement, last.diffusion, *wander])
        left = np.maximum(1 - absorbed / before, 0.05)
        power = power / left
        expected = np.maximum(power, floor)
        for done in range(SCORING_ROUNDS):
            weight = np.sqrt(self.count * left) / expected
            design = self.shapes * weight[:, None]
            scale = np.linalg.norm(design, axis=0)
            variance = nnls(design / scale, power * weight, maxiter=1000)[0] / scale
            fitted = self.shapes @ variance + floor
            expected = np.sqrt(expected * fitted) if done else fitted
        variance[1] += floor
        # The ends of the runs blur the spectrum of smooth noise, so the filter checks its size.
        innovations = self._noise(variance).whiten(residual[:, None], self.depth)
        return self._noise(variance * max(np.mean(innovations**2), 1))

    def _noise(self, variance: Floats) -> PhaseNoise:
        kept = variance[2:] > 0
        return PhaseNoise(variance[0], variance[1], variance[2:][kept], self.persistence[kept])

    def _by_length(self) -> Iterator[Integers]:
        """(run, step): the rows of the unbroken runs of each length."""
        for length in np.unique(self.lengths):
            yield self.firsts[self.lengths == length, None] + np.arange(length)

    def _power(self, columns: Floats) -> Floats:
        each = (dst(columns[rows], 1, axis=1, norm="ortho") for rows in self._by_length())
        return self._in_bands(np.concatenate([np.sum(it**2, axis=2).ravel() for it in each]))

    def _in_bands(self, power: Floats) -> Floats:
        return np.bincount(self.band, power) / self.count


def _unit_powers(number: Integers, length: Integers, persistence: Floats) -> Iterator[Floats]:
    """The expected power of each sine of a run, for each part of the noise at unit variance."""
    angle = np.pi * number / (length + 1)
    yield 2 - 2 * np.cos(angle)
    yield np.ones(len(angle))
    for rho in persistence:
        pole = 1 - 2 * rho * np.cos(angle) + rho**2
        ends = (rho * np.sin(angle) / pole) ** 2 * (1 - (-1) ** number * rho ** (length + 1))
        yield (1 - rho**2) / pole + 4 * ends / (length + 1)


@kernel
def _innovations(
    columns: Floats, depth: Integers, diffusion: float, variance: Floats, persistence: Floats
) -> Floats:
    """The state holds each wander, and last minus the latest error of measurement."""
    size, width = len(variance), columns.shape[1]
    out, mean = np.empty(columns.shape), np.zeros((size, width))
    covariance, cross = np.zeros((size, size)), np.zeros(size)
    for step in range(len(columns)):
        if depth[step] == 0:
            mean.fill(0.0)
            covariance.fill(0.0)
            for part in range(size):
                covariance[part, part] = variance[part]
        total = diffusion + variance[-1] + covariance.sum()
        for part in range(size):
            cross[part] = persistence[part] * covariance[part].sum()
        cross[-1] = -variance[-1]
        innovation = out[step]
        for column in range(width):
            innovation[column] = columns[step, column]
        for part in range(size):
            for column in range(width):
                innovation[column] -= mean[part, column]
        for part in range(size):
            rho, gain = persistence[part], cross[part] / total
            for column in range(width):
                mean[part, column] = rho * mean[part, column] + gain * innovation[column]
            for other in range(size):
                covariance[part, other] *= rho * persistence[other]
                covariance[part, other] -= gain * cross[other]
            covariance[part, part] += variance[part] * (1 - rho**2)
        scale = 1 / np.sqrt(total)
        for column in range(width):
            innovation[column] *= scale
    return out
