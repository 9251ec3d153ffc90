"""Undoing a mixing in the whole recording, in place and in blocks."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Complexes, Floats, Integers
from hpcphase.phase.mixing.analytic import Passband, Stretch, spans
from hpcphase.phase.mixing.crosstalk import own_ripple
from hpcphase.phase.mixing.reference import RADIUS_STEPS, Reference, slow_amplitude
from hpcphase.phase.signals.pieces import MAX_GAP, fill_gaps
from hpcphase.recordings.signals import BLOCK

MATERIAL = 0.02  # a channel is unknown wherever one that it has this share of is missing
STRETCH_STEPS = 500
OVERSAMPLING = 2  # of the reference, so that it can be interpolated
ROUNDS = 4  # between the reference and the radii


class Orbits(NamedTuple):
    """The oscillators' paths in the complex plane."""

    radius: Floats
    shape: Complexes


def bridge_holes(samples: Floats, channels: Integers, edges: Integers, band: Passband) -> None:
    """Before a short hole in one channel becomes a hole in its neighbours."""
    for channel in channels:
        if np.isnan(samples[channel]).any():
            for run in np.split(samples[channel], edges[1:-1]):
                run[:] = fill_gaps(run, MAX_GAP * band.shortest)


def remove_crosstalk(samples: Floats, channels: Integers, unmixing: Floats, scale: Floats) -> None:
    """``samples`` is (channel, sample). Each channel keeps its mean, so a threshold still holds."""
    matrix = (scale[:, None] * unmixing / scale).astype(np.float32)
    needs = (np.abs(unmixing) > MATERIAL).astype(np.float32)
    mean = np.array([[np.nanmean(samples[it], dtype=np.float64)] for it in channels], np.float32)
    size = max(BLOCK // len(channels), 1)
    for first in range(0, samples.shape[1], size):
        block = samples[channels, first : first + size] - mean
        absent = np.isnan(block)
        block[absent] = 0
        block = matrix @ block + mean
        if absent.any():
            block[needs @ absent > 0] = np.nan
        samples[channels, first : first + size] = block


def restore_reference(
    samples: Floats,
    channels: Integers,
    edges: Integers,
    band: Passband,
    scale: Floats,
    loading: Floats,
    orbits: Orbits,
) -> None:
    """Where the reference is unknown, beside an end or any channel's hole, so are the channels."""
    series = np.full(samples.shape[1], np.nan, np.float32)

    def read(first: int, last: int) -> Floats:
        return np.divide(samples[channels, first:last].T, scale, dtype=np.float32)

    for span in spans(edges[:-1], edges[1:], int(STRETCH_STEPS * band.step), 2 * band.margin):
        if band.fits(*span):
            stretch = band.analytic(read, *span, band.step / OVERSAMPLING)
            _fill_in(series, stretch, band, loading, orbits)
    for channel, factor in zip(channels, scale * loading, strict=True):
        samples[channel] += np.float32(factor) * series


def _fill_in(
    series: Floats, stretch: Stretch, band: Passband, loading: Floats, orbits: Orbits
) -> None:
    from scipy.interpolate import CubicSpline  # slow to import, and rarely needed

    known = np.flatnonzero(stretch.known.all(axis=1))
    if len(known) < 2:
        return
    values = stretch.values[known]
    found = Reference.of(values, loading, np.broadcast_to(orbits.radius, values.shape))
    for _ in range(ROUNDS):
        restored = found.added_to(values)
        # A short stretch cannot tell its own amplitudes from the reference.
        size = slow_amplitude(restored) if len(values) > RADIUS_STEPS / 2 else orbits.radius
        found = Reference.of(values, loading, size * (1 + own_ripple(restored, orbits.shape)))
    carrier = np.pi * sum(band.edges)
    breaks = np.flatnonzero(np.diff(known) > 1) + 1
    for position, part in zip(
        np.split(stretch.position[known], breaks), np.split(found.series, breaks), strict=True
    ):
        if len(part) > 1:
            envelope = CubicSpline(position, part * np.exp(-1j * carrier * position))
            at = np.arange(int(np.ceil(position[0])), int(position[-1]) + 1)
            series[at] = (envelope(at) * np.exp(1j * carrier * at)).real
