"""Samples with holes or uneven stamps, put on an even grid."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.recordings.clock import SampleClock

FURTHEST = 2.5  # steps. A wider space between two samples stays empty.


def regrid(values: Floats, grid: SampleClock, *, angles: bool) -> Floats:
    """(row, channel), with NaN where there was no sample."""
    out = np.full((grid.runs.last[-1], values.shape[1]), np.nan)
    if not grid.uneven:
        out[grid.place.astype(int)] = values
        return out
    for first, last in zip(grid.runs.first, grid.runs.last, strict=True):
        own = slice(*np.searchsorted(grid.place, [first, last]))
        for channel, column in enumerate(values[own].T):
            known = np.isfinite(column)
            if known.sum() > 3:
                samples = np.unwrap(column[known]) if angles else column[known]
                rows = np.arange(first, last)
                out[rows, channel] = _interpolate(grid.place[own][known], samples, rows)
    return out


def _interpolate(place: Floats, samples: Floats, rows: Floats) -> Floats:
    # Unlike a spline, this does not swing between two samples that happen to be close.
    from scipy.interpolate import Akima1DInterpolator

    space = np.diff(place)[np.searchsorted(place, rows).clip(1, len(place) - 1) - 1]
    curve = Akima1DInterpolator(place, samples, method="makima")
    return np.where(space > FURTHEST, np.nan, curve(rows))
