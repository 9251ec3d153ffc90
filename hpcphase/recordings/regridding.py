"""Resampling of data with gaps or uneven time stamps onto a uniform grid."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.recordings.clock import SampleClock

MAX_INTERPOLATED_GAP = 2.5  # steps. A wider gap between two samples is left as NaN.


def regrid(values: Floats, grid: SampleClock, *, angles: bool) -> Floats:
    """(row, channel), with NaN where there was no sample."""
    out = np.full((grid.runs.last[-1], values.shape[1]), np.nan)
    if not grid.uneven:
        out[grid.position.astype(int)] = values
        return out
    for first, last in zip(grid.runs.first, grid.runs.last, strict=True):
        in_run = slice(*np.searchsorted(grid.position, [first, last]))
        for channel, column in enumerate(values[in_run].T):
            known = np.isfinite(column)
            if known.sum() > 3:
                samples = np.unwrap(column[known]) if angles else column[known]
                rows = np.arange(first, last)
                out[rows, channel] = _interpolate(grid.position[in_run][known], samples, rows)
    return out


def _interpolate(position: Floats, samples: Floats, rows: Floats) -> Floats:
    # Unlike a cubic spline, Akima's does not overshoot where two samples are close together.
    from scipy.interpolate import Akima1DInterpolator

    gap = np.diff(position)[np.searchsorted(position, rows).clip(1, len(position) - 1) - 1]
    curve = Akima1DInterpolator(position, samples, method="makima")
    return np.where(gap > MAX_INTERPOLATED_GAP, np.nan, curve(rows))
