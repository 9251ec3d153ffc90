"""Gauss-Newton steps on x(t) = b(t) + a(t) w(φ(t)), from the Hilbert phase.

The baseline b and the amplitude a change at under half the frequency, so peaks and troughs set
them. The waveform w is the mean cycle. The phase takes up the rest within its band, and is not
shrunk there, since that would shrink any coupling that is fitted to it.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from hpcphase.arrays import Floats
from hpcphase.phase.signals.extended.folding import FoldedPiece, Folding
from hpcphase.phase.signals.extended.sidebands import Sidebands
from hpcphase.phase.signals.pieces import Piece

LOWEST_ORDER = 2  # δφ of order k reaches k + 1/2 times the frequency
POINTS_AN_ORDER, ENOUGH_POINTS = 4, 40  # of the grid of one cycle
CLIMB = (2, 4, 8)  # the orders of the steps before the last, which is linear
# The most error, in radians, that noise may give: a phase from which a further step is taken; the
# last one, for a band that is wider than is needed; and the last one at all.
STEP_ERROR, SLIGHT_ERROR, LAST_ERROR = 0.04, 0.02, 0.15
FAINTEST = 0.05  # of the usual amplitude
FEWEST_CYCLES, KEPT = 6, 0.75  # in a piece; the share of the phase that must be in such pieces
SLOW_CYCLES = 0.9  # the quantile of the periods at which the bandwidth has to hold

COARSE, SHORT = "too few samples a cycle", "too few cycles in a row"
NOISY, UNSTEADY = "too much noise", "its shape or amplitude changes too fast"


class ExtendedPhase(NamedTuple):
    turns: Floats  # a protophase, wrapped
    bandwidth: float  # over the mean frequency
    starts: Floats  # the sample at which each cycle starts
    envelope: Floats  # (2, cycle): the baseline and the amplitude there, over the usual amplitude


def fit_phase(
    samples: Floats, turns: Floats, pieces: list[Piece], period: float, orders: tuple[int, int]
) -> ExtendedPhase | str:
    """Or why the channel does not allow it. ``orders`` are the one needed, and the one wanted."""
    needed, wanted = orders
    highest = min(wanted, int(period / POINTS_AN_ORDER + 0.1))
    if highest < LOWEST_ORDER:
        return COARSE
    points = round(min(period, max(POINTS_AN_ORDER * highest, ENOUGH_POINTS)))
    points = fft.next_fast_len(points, real=True)
    folded = [FoldedPiece(samples, turns, it, period, points) for it in pieces]
    folded = [it for it in folded if it.cycles >= FEWEST_CYCLES]
    if sum(it.cycles + 1 for it in folded) * period <= KEPT * np.isfinite(turns).sum():
        return SHORT
    model = _Model(Folding(folded))

    for order in CLIMB:
        order = min(order, highest)
        waveform, residual = model.residual()
        noise = Sidebands(waveform, highest).noise(residual)
        order = _widest(waveform, order, STEP_ERROR / noise) or 1
        model.advance(model.step(Sidebands(waveform, order), residual))
    waveform, residual = model.residual()
    noise = Sidebands(waveform, highest).noise(residual)
    order = max(
        _widest(waveform, highest, SLIGHT_ERROR / noise),
        _widest(waveform, min(needed, highest), LAST_ERROR / noise),
    )
    if order < LOWEST_ORDER:
        return NOISY
    change = model.step(Sidebands(waveform, order), residual)
    if not 2 * np.pi * change.std() < 1.5 * LAST_ERROR:
        return UNSTEADY

    extended = np.full_like(turns, np.nan)
    for piece, part in zip(folded, model.folding.parts(change), strict=True):
        piece.write(part, extended)
    lengths = np.concatenate([np.diff(it.times[::points]) for it in folded])
    bandwidth = (order + 0.5) * lengths.mean() / np.quantile(lengths, SLOW_CYCLES)
    envelope = np.array([model.baseline[:, 0], model.amplitude[:, 0]]) / model.usual
    return ExtendedPhase(extended, float(bandwidth), model.folding.starts(), envelope)


class _Model:
    """The baseline and the amplitude as (cycle, point), beside the phase that the folding holds."""

    def __init__(self, folding: Folding) -> None:
        self.folding, self.values = folding, folding.values()
        self.baseline = self._running_mean(self.values)
        self.amplitude = np.sqrt(self._running_mean((self.values - self.baseline) ** 2).clip(0))
        self.usual = float(np.median(self.amplitude[:, 0]))
        self._keep_positive()

    def residual(self) -> tuple[Floats, Floats]:
        """The waveform, and the padded residual in units of the amplitude."""
        scaled = (self.values - self.baseline) / self.amplitude
        waveform = scaled.mean(axis=0, dtype=float).astype(np.float32)
        return waveform, self.folding.padded(scaled - waveform)

    def step(self, sidebands: Sidebands, residual: Floats) -> Floats:
        """Update the baseline and the amplitude, and return the change of phase."""
        baseline, amplitude, phase = (it[self.folding.inner] for it in sidebands.solve(residual))
        self.baseline += self.amplitude * baseline
        self.amplitude *= 1 + amplitude
        self._keep_positive()
        return phase

    def advance(self, change: Floats) -> None:
        for piece, part in zip(self.folding.pieces, self.folding.parts(change), strict=True):
            piece.advance(part)
        self.values = self.folding.values()

    def _keep_positive(self) -> None:
        np.maximum(self.amplitude, FAINTEST * self.usual, out=self.amplitude)

    def _running_mean(self, table: Floats) -> Floats:
        """Over two cycles, twice, which keeps next to nothing beyond half the frequency."""
        means, width = [], 2 * table.shape[1]
        for part in self.folding.parts(table):
            padded = np.pad(part, ((2, 2), (0, 0)), "symmetric").ravel()
            mean = uniform_filter1d(uniform_filter1d(padded, width), width, origin=-1)
            means.append(mean[width:-width].reshape(part.shape))
        return np.vstack(means)


def _widest(waveform: Floats, highest: int, most_error: float) -> int:
    """The highest order whose error under unit noise is within the limit, or zero."""
    orders = range(highest, 0, -1)
    return next((it for it in orders if Sidebands(waveform, it).phase_error() < most_error), 0)
