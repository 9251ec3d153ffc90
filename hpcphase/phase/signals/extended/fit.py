"""Gauss-Newton steps on x(t) = b(t) + a(t) w(φ(t)), from the Hilbert phase.

The baseline b and the amplitude a change at under half the frequency, so peaks and troughs set
them. The waveform w is the mean cycle. The phase takes up the rest within its band, and is not
shrunk there, since that would shrink any coupling that is fitted to it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from hpcphase.arrays import Floats
from hpcphase.phase.signals.channel_phase import HARMONICS_LEAK
from hpcphase.phase.signals.extended import leaks, shape
from hpcphase.phase.signals.extended.folding import FoldedPiece, Folding
from hpcphase.phase.signals.extended.imprints import Imprint, Imprints
from hpcphase.phase.signals.extended.model import WaveModel
from hpcphase.phase.signals.extended.sidebands import Sidebands
from hpcphase.phase.signals.pieces import Piece

LOWEST_ORDER, HIGHEST_ORDER = 2, 24  # a phase of order k follows up to k + 1/2 times the frequency
# A wider band than coupling can fill would only add noise. These are the harmonics of the channel's
# own phase, and of the fastest other one, that the band has to hold; and that it should if it can.
NEEDED, WANTED = (2, 2), (4, 3)
POINTS_AN_ORDER, ENOUGH_POINTS = 4, 40  # of the grid of one cycle
CLIMB = (3, 8)  # the orders of the damped steps. The last step, which is not damped, is linear.
# The error, in radians, that noise may give: a damped step; the last step, in a band that is wider
# than is needed; and the last step at all.
STEP_ERROR, SLIGHT_ERROR, LAST_ERROR = 0.025, 0.02, 0.15
UNSETTLED = 1.5 * LAST_ERROR  # radians: a larger last step is not linear
FEWEST_CYCLES, KEPT = 6, 0.75  # in a piece; the share of the phase that must be in such pieces
TAKE_UPS = 3  # of a leak. The first estimate is from a phase that the leak has bent.
SLOW_CYCLES = 0.9  # the quantile of the periods at which the bandwidth has to hold

COARSE, SHORT = "too few samples a cycle", "too few cycles in a row"
NOISY, UNSTEADY = "too much noise", "its shape or amplitude changes too fast"
LEAK = "another channel's rhythm leaks into it"


class ExtendedPhase(NamedTuple):
    turns: Floats  # a protophase, wrapped
    bandwidth: float  # over the mean frequency
    problem: str  # `HARMONICS_LEAK` if those were taken up, since a little of them may remain


def fit_phase(
    samples: Floats, turns: Floats, pieces: list[Piece], period: float, others: Sequence[Floats]
) -> ExtendedPhase | str:
    """Or why the channel does not allow it. ``others`` holds the zeros of the other channels."""
    ratio = period / min((float(np.median(np.diff(it))) for it in others), default=period)
    allowed = min(round(period / POINTS_AN_ORDER - 0.4), HIGHEST_ORDER)
    needed, highest = (min(math.ceil(n + m * ratio), allowed) for n, m in (NEEDED, WANTED))
    if highest < LOWEST_ORDER:
        return COARSE
    points = round(min(period, max(POINTS_AN_ORDER * highest, ENOUGH_POINTS)))
    points = fft.next_fast_len(points, real=True)
    folded = [FoldedPiece(samples, turns, it, period, points) for it in pieces]
    folded = [it for it in folded if it.cycles >= FEWEST_CYCLES]
    if sum(it.cycles + 1 for it in folded) * period <= KEPT * np.isfinite(turns).sum():
        return SHORT

    model = WaveModel(Folding(folded))
    _damped_step(model, min(CLIMB[0], highest), model.noise(highest))
    noise = model.noise(highest)
    order = max(
        _widest(model, highest, SLIGHT_ERROR / noise), _widest(model, needed, LAST_ERROR / noise)
    )
    if order < LOWEST_ORDER:
        return NOISY

    def settle() -> tuple[Floats, list[Imprint]]:
        _damped_step(model, min(CLIMB[1], order), noise)
        change = model.step(order)
        return change, list(map(Imprints(model, change).of, others))

    change, imprints = settle()
    sources = leaks.leaking(imprints, others, period)
    # What a faster rhythm does to the peaks cannot be told from the oscillator's own response.
    if taken_up := bool(sources) and all(leaks.is_slow(it, period) for it in sources):
        for _ in range(TAKE_UPS):
            leaks.take_up(model, order, sources)
            change, imprints = settle()
        sources = leaks.leaking(imprints, others, period)
    if sources:
        return HARMONICS_LEAK if any(leaks.is_slow(it, period) for it in sources) else LEAK
    problem = HARMONICS_LEAK if taken_up else ""
    if shape.is_reshaped(imprints) or shape.is_rough(model, change, order, noise):
        return problem or UNSTEADY
    if not 2 * np.pi * change.std() < UNSETTLED:
        return problem or NOISY

    lengths = np.diff(model.folding.times()[:, 0])[model.folding.continues()]
    bandwidth = (order + 0.5) * min(lengths.mean() / np.quantile(lengths, SLOW_CYCLES), 1)
    return ExtendedPhase(model.folding.turns(change, len(turns)), float(bandwidth), problem)


def _damped_step(model: WaveModel, order: int, noise: float) -> None:
    in_band = noise * np.sqrt((2 * order + 1) / len(model.waveform))
    model.advance(model.step(order, in_band / STEP_ERROR))


def _widest(model: WaveModel, highest: int, most_error: float) -> int:
    """The highest order whose error under unit noise is within the limit, or zero."""
    orders = range(highest, 0, -1)
    return next(
        (it for it in orders if Sidebands(model.waveform, it).phase_error() < most_error), 0
    )
