"""Replace the Hilbert phases of a recording's waves by extended ones, where they allow it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.cycles import FEWEST_CYCLES
from hpcphase.phase.signals import uniform
from hpcphase.phase.signals.channel_phase import ChannelPhase, PhaseRequest
from hpcphase.phase.signals.extended import fit
from hpcphase.phase.signals.extended.added import is_merely_added
from hpcphase.phase.signals.harmonic import MOST_CYCLES
from hpcphase.phase.signals.pieces import blanked, fill_gaps, whole_pieces

FILTERED, UNCLEAR = "it has a band", "its rhythm is not clear"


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

    period = float(np.median(np.diff(plain.events)))
    others = [it.events for it in found if it is not plain and len(it.events) > FEWEST_CYCLES]
    known_samples = blanked(samples, plain.left_out)
    samples = fill_gaps(known_samples, np.inf)
    known = np.where(np.isnan(samples), np.nan, turns)
    if any(is_merely_added(known_samples, plain.events, it) for it in others):
        return replace(plain, not_extended=fit.LEAK)
    pieces = whole_pieces(known, list(pairwise(edges.tolist())), fit.FEWEST_CYCLES * period)
    phase = fit.fit_phase(samples, turns, pieces, period, others)
    if isinstance(phase, str):
        return replace(plain, not_extended=phase)

    uniform.make_uniform(phase.turns, uniform.find_zeros(phase.turns), period)
    turns[:] = phase.turns
    events = uniform.find_zeros(turns)
    return replace(plain, method="extended", events=events, band=None, bandwidth=phase.bandwidth)
