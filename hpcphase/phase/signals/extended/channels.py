"""Replace the Hilbert phases of a recording's waves by extended ones, where they allow it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.phase.signals import uniform
from hpcphase.phase.signals.channel_phase import ChannelPhase, PhaseRequest
from hpcphase.phase.signals.extended import fit
from hpcphase.phase.signals.extended.leaks import has_leak
from hpcphase.phase.signals.harmonic import MOST_CYCLES
from hpcphase.phase.signals.pieces import blanked, fill_gaps, whole_pieces

# A wider band than coupling can fill would only add noise. These are the harmonics of the channel's
# own phase, and of the fastest other one, that the band has to hold; and that it should if it can.
NEEDED, WANTED, WIDEST = (2, 2), (4, 3), 24

FILTERED, UNCLEAR = "it has a band", "its rhythm is not clear"
LEAK = "another channel's rhythm shows in its peaks"


def extend_channel(
    samples: Floats,
    turns: Floats,
    edges: Integers,
    found: Sequence[ChannelPhase],
    unit: int,
    request: PhaseRequest,
) -> ChannelPhase:
    """Overwrite the unit's ``turns``; or leave them, and say why in ``not_extended``."""
    plain = found[unit]
    if not request.extended or plain.method != "hilbert":
        return plain
    if request.band or not plain.clear:
        return replace(plain, not_extended=FILTERED if request.band else UNCLEAR)
    if len(plain.events) <= MOST_CYCLES:
        return replace(plain, not_extended=fit.SHORT)

    period = _period(plain)
    others = [it for n, it in enumerate(found) if n != unit and len(it.events) > FEWEST_CYCLES]
    fastest = min(map(_period, others), default=period)
    needed, wanted = (
        min(math.ceil(own + other * period / fastest), WIDEST) for own, other in (NEEDED, WANTED)
    )
    samples = fill_gaps(blanked(samples, plain.left_out), np.inf)
    known = np.where(np.isnan(samples), np.nan, turns)
    pieces = whole_pieces(known, list(pairwise(edges.tolist())), fit.FEWEST_CYCLES * period)
    phase = fit.fit_phase(samples, turns, pieces, period, (needed, wanted))
    if isinstance(phase, str):
        return replace(plain, not_extended=phase)
    if has_leak(phase, [it.events for it in others]):
        return replace(plain, not_extended=LEAK)

    uniform.make_uniform(phase.turns, uniform.find_zeros(phase.turns), period)
    turns[:] = phase.turns
    events = uniform.find_zeros(turns)
    return replace(plain, method="extended", events=events, band=None, bandwidth=phase.bandwidth)


def _period(phase: ChannelPhase) -> float:
    return float(np.median(np.diff(phase.events)))
