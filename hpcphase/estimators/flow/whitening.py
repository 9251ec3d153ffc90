"""An autoregressive filter for noise that is correlated from step to step."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Floats, Integers

MOST_LAGS, ROWS_PER_LAG, COST_PER_LAG = 16, 20, 4.0
# A filtered phase has almost no fast noise. Without this share of white noise, the filter would
# magnify what little is there, which is misfit.
WHITE = 0.02


@dataclass(frozen=True)
class NoiseFilter:
    taps: list[Floats]  # for a step that has 0, 1, 2, ... steps before it with no break

    @classmethod
    def of(cls, residual: Floats, depth: Integers, floor: float, fewest: int = 0) -> Self:
        """By Levinson's recursion, with the number of lags that fits best at a cost for each."""
        count = len(residual)
        lags = min(MOST_LAGS, count // ROWS_PER_LAG, int(depth.max()))
        covariance = np.array(
            [(residual * (depth >= k))[k:] @ residual[: count - k] / count for k in range(lags + 1)]
        )
        covariance[0] += WHITE * covariance[0] + floor
        taps, variances = [np.ones(1)], [covariance[0]]
        for lag in range(1, lags + 1):
            reflection, padded = (
                taps[-1] @ covariance[lag:0:-1] / variances[-1],
                np.append(taps[-1], 0),
            )
            taps.append(padded - reflection * padded[::-1])
            variances.append(variances[-1] * (1 - reflection**2))
        best = int(np.argmin(count * np.log(variances) + COST_PER_LAG * np.arange(lags + 1)))
        best = max(best, min(fewest, lags))
        return cls([taps[k] * np.sqrt(variances[best] / variances[k]) for k in range(best + 1)])

    def __call__(self, series: Floats, depth: Integers) -> Floats:
        """Along the last axis. The result has the variance of the noise's innovations."""
        *opening, full = (it.astype(series.dtype) for it in self.taps)
        if not opening:
            return series
        out = series.copy()
        for row, filtered in zip(np.atleast_2d(series), np.atleast_2d(out), strict=True):
            filtered[:] = np.convolve(row, full)[: len(row)]
        for lags, taps in enumerate(opening):
            rows = np.flatnonzero(depth == lags)
            out[..., rows] = series[..., rows[:, None] - np.arange(lags + 1)] @ taps
        return out
