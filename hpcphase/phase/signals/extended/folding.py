"""A channel's whole cycles as the rows of a table, whose columns are even steps of the phase."""

from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates, spline_filter1d, uniform_filter1d

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.phase.signals.pieces import Piece

PADDING = 4  # cycles that are mirrored and tapered at each end of a piece
SMOOTHING = 0.25  # periods: the running mean that makes the first phase rise steadily


class FoldedPiece:
    """A continuous piece, and the times at which its phase passes each step."""

    def __init__(
        self, samples: Floats, turns: Floats, piece: Piece, period: float, points: int
    ) -> None:
        self.first, self.period, self.points = piece[0], period, points
        own = slice(*piece)
        resampled, self._rate = _resampled(samples[own], min(points / period, 1))
        self._spline = spline_filter1d(resampled, mode="mirror")
        steps = np.diff(turns[own], prepend=turns[own][0])
        clock = np.arange(len(steps))
        lead = turns[own] - np.cumsum(np.rint(steps), dtype=float) - clock / period
        width = int(SMOOTHING * period) | 1
        for _ in range(3):  # thrice, since no step removes what it keeps beyond the phase's band
            lead = uniform_filter1d(lead, width)
        phase = np.maximum.accumulate(lead + clock / period)
        start = np.ceil(phase[0])
        self.cycles = max(int(phase[-1] - start), 0)
        self._phase = np.arange(self.cycles * points) / points
        self.times = np.interp(self._phase + start, phase, clock)  # in samples of the piece

    def values(self) -> Floats:
        """(cycle, point)."""
        return _at(self._spline, self.times * self._rate).reshape(-1, self.points)

    def advance(self, change: Floats) -> None:
        """Add to the phase, in turns, by moving the times."""
        reached = np.maximum.accumulate(self._phase + change.ravel())
        self.times = np.interp(self._phase, reached, self.times)

    def write(self, change: Floats, turns: Floats) -> None:
        """Put the phase, plus a last change, in ``turns``. The cycle at each end is half lost."""
        half = self.points // 2
        clock = np.arange(int(self.times[half]), int(self.times[-half]))
        lead = self._phase + change.ravel() - self.times / self.period
        position = np.interp(clock, self.times, np.arange(len(lead)))
        phase = clock / self.period + _at(spline_filter1d(lead, mode="mirror"), position, float)
        turns[self.first + clock] = phase - np.floor(phase)


class Folding:
    """The pieces' cycles in one table, with padding so that a transform does not join them."""

    def __init__(self, pieces: list[FoldedPiece]) -> None:
        self._pieces, self.period = pieces, pieces[0].period
        self._bounds = list(pairwise(np.cumsum([0, *(it.cycles for it in pieces)]).tolist()))
        points = pieces[0].points
        ramp = np.sin(np.linspace(0, np.pi / 2, PADDING * points, dtype=np.float32)) ** 2
        ramp = ramp.reshape(PADDING, points)
        rows, inner = [], []
        for number, (first, last) in enumerate(self._bounds):
            rows.append(np.pad(np.arange(first, last), PADDING, "symmetric"))
            inner.append(np.arange(first, last) + PADDING * (2 * number + 1))
        self._rows: Integers = np.concatenate(rows)
        self.inner: Integers = np.concatenate(inner)  # the rows that are not padding
        self._ends = [(it[0], it[-1] + 1) for it in inner]
        self._ramp = ramp

    def values(self) -> Floats:
        return np.vstack([it.values() for it in self._pieces])

    def parts(self, table: Floats) -> list[Floats]:
        return [table[first:last] for first, last in self._bounds]

    def padded(self, table: Floats) -> Floats:
        padded = np.zeros((fft.next_fast_len(len(self._rows), True), table.shape[1]), np.float32)
        padded[: len(self._rows)] = table[self._rows]
        for first, last in self._ends:
            padded[first - PADDING : first] *= self._ramp
            padded[last : last + PADDING] *= self._ramp[::-1, ::-1]
        return padded

    def times(self) -> Floats:
        """(cycle, point), in samples of the recording."""
        return np.vstack([it.first + it.times.reshape(-1, it.points) for it in self._pieces])

    def continues(self) -> Flags:
        """For each cycle but the last, whether the next one is in the same piece."""
        return np.diff(self.inner) == 1

    def advance(self, change: Floats) -> None:
        for piece, part in zip(self._pieces, self.parts(change), strict=True):
            piece.advance(part)

    def turns(self, change: Floats, samples: int) -> Floats:
        """The wrapped phase at each sample of the recording, with a last change."""
        turns = np.full(samples, np.nan, np.float32)
        for piece, part in zip(self._pieces, self.parts(change), strict=True):
            piece.write(part, turns)
        return turns


def _at(spline: Floats, position: Floats, kind: type = np.float32) -> Floats:
    return map_coordinates(spline, position[None], kind, mode="mirror", prefilter=False)


def _resampled(piece: Floats, share: float) -> tuple[Floats, float]:
    """With about this share of its samples, and no noise that would alias; and the exact share."""
    if share > 0.8:
        return piece, 1.0
    size = fft.next_fast_len(len(piece) + int(8 / share), real=True)
    closed = np.append(piece, np.linspace(piece[-1], piece[0], size - len(piece), dtype=np.float32))
    fewer = fft.next_fast_len(int(size * share), real=True)
    return fft.irfft(fft.rfft(closed, norm="forward"), fewer, norm="forward"), fewer / size
