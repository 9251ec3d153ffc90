"""The period of a channel's rhythm, and how clear that rhythm is."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import fdtri

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.signals.hilbert import SHORTEST_PIECE, Band, detrended

OCTAVE = 16  # steps of the grid of frequencies
HALF_WIDTH, NEIGHBOUR = 3, 8  # a band spans ±14%, and is compared with those half an octave away
TAPER = 0.15  # of a piece, at each end
FAINT, PLAIN, CLEAR = 1.3, 2.0, 4.0  # prominences
CHANCE = 1e-3  # that noise gives one band a plain peak
SUBHARMONIC = 0.1  # a peak at a half or a third with this much of the power is the fundamental
ALIKE = 0.4  # a correlation between one cycle and the next


class Rhythm(NamedTuple):
    period: float
    prominence: float  # its spectral density over that of the higher side
    clear: bool


def find_rhythm(pieces: list[Floats], within: Band | None = None) -> Rhythm | None:
    """The strongest peak that neither a trend nor noise explains, if there is one.

    In a short or unsteady recording the peak is broad. It counts if each cycle is like the next.
    """
    steps = int(OCTAVE * np.log2(max(map(len, pieces)) / 2 / SHORTEST_PIECE))
    if steps < 1:
        return None
    margin, samples = NEIGHBOUR + HALF_WIDTH, sum(map(len, pieces))
    edges = 0.5 * 2 ** (np.arange(-steps - margin, margin + 1) / OCTAVE)
    below = np.sum([_power_below(piece, edges) for piece in pieces], axis=0)
    centre = np.arange(margin, margin + steps + 1)

    def across(values: Floats, middle: Integers) -> Floats:
        return values[middle + HALF_WIDTH] - values[middle - HALF_WIDTH]

    def density(middle: Integers) -> Floats:
        return across(below, middle) / (across(np.minimum(edges, 0.5), middle) + 1e-12)

    def frequency(peak: int) -> float:
        band = slice(centre[peak] - HALF_WIDTH, centre[peak] + HALF_WIDTH + 1)
        return float(np.average(edges[band][1:], weights=np.diff(below[band]))) / 2 ** (
            0.5 / OCTAVE
        )

    own, width = density(centre), across(np.minimum(edges, 0.5), centre)
    background = np.maximum(density(centre - NEIGHBOUR), density(centre + NEIGHBOUR))
    prominence = own / (background + 1e-12 * own.max() + 1e-300)
    freedom = np.maximum(1.5 * width * samples, 1)
    plain = prominence > np.maximum(PLAIN, fdtri(freedom, freedom, 1 - CHANCE))
    excess = (own - background) * width * (prominence > FAINT)
    if within:
        excess *= (edges[centre + 1] >= within[0]) & (edges[centre - 1] <= within[1])

    for candidates in (excess, excess * plain):
        if not candidates.any():
            break
        peak = strongest = int(candidates.argmax())
        for ratio in (2, 3):
            lower = int(np.abs(edges[centre] * ratio / frequency(strongest) - 1).argmin())
            strong = plain[lower] and excess[lower] > SUBHARMONIC * excess[strongest]
            if strong and abs(frequency(lower) * ratio / frequency(strongest) - 1) < 0.04:
                peak = lower
        period, sure = 1 / frequency(peak), bool(plain[peak])
        bar = max(ALIKE, 2 / np.sqrt(samples / period))
        clear = (sure and prominence[peak] > CLEAR) or _likeness(pieces, period) > bar
        if clear or sure:
            return Rhythm(period, float(prominence[peak]), bool(clear))
    return None


def _power_below(piece: Floats, frequencies: Floats) -> Floats:
    """The summed periodogram of a piece, less its straight trend, with its ends tapered."""
    ramp = np.arange(len(piece), dtype=np.float32) * np.float32(2 / len(piece)) - 1
    level = piece - piece.mean(dtype=np.float64).astype(np.float32)
    level -= ramp * (3 * (ramp @ level) / len(piece))
    edge = int(TAPER * len(piece)) + 1
    taper = np.sin(np.float32(np.pi / 2 / edge) * np.arange(edge, dtype=np.float32)) ** 2
    level[:edge] *= taper
    level[-edge:] *= taper[::-1]
    size = fft.next_fast_len(max(len(piece), 2048), real=True)
    below = np.cumsum(np.abs(fft.rfft(level, size)) ** 2, dtype=np.float64) / size
    place = np.minimum(frequencies * size - 0.5, len(below) - 1.001).clip(0)
    index = place.astype(int)
    return below[index] + (place - index) * (below[index + 1] - below[index])


def _likeness(pieces: list[Floats], period: float) -> float:
    """The correlation of the detrended signal with itself, a period later."""
    lag, sums = round(period), np.full(3, 1e-300)
    for piece in pieces:
        if len(piece) >= SHORTEST_PIECE * period:
            level = detrended(piece, period)
            earlier, later = level[:-lag], level[lag:]
            sums += [earlier @ later, earlier @ earlier, later @ later]
    return float(sums[0] / np.sqrt(sums[1]) / np.sqrt(sums[2])) if sums[1] > 1e-300 else 0.0
