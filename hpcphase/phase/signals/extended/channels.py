"""Replace the Hilbert phases of a recording's waves by extended ones, where they allow it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.cycles import FEWEST_CYCLES, MAX_PERIOD_RATIO
from hpcphase.phase.signals import uniform
from hpcphase.phase.signals.channel_phase import ChannelPhase, PhaseRequest
from hpcphase.phase.signals.extended import fit
from hpcphase.phase.signals.extended.added import is_merely_added
from hpcphase.phase.signals.harmonic import MOST_CYCLES
from hpcphase.phase.signals.pieces import blanked, fill_gaps, whole_pieces

CROSSTALK = 0.02  # the least share that is not an error of its estimate
FILTERED, UNCLEAR = "it has a band", "its rhythm is not clear"


def extend_channel(
    samples: Floats,
    turns: Floats,
    edges: Integers,
    found: Sequence[ChannelPhase],
    unit: int,
    request: PhaseRequest,
    crosstalk: Floats,
) -> ChannelPhase:
    """Overwrite the unit's ``turns``; or leave them, and say why in ``extension_problem``.

    ``crosstalk`` is the share of each channel that was removed from this one.
    """
    plain = found[unit]
    if not request.extended or plain.method != "hilbert":
        return plain
    if request.band or not plain.clear:
        return replace(plain, extension_problem=FILTERED if request.band else UNCLEAR)
    if len(plain.events) <= MOST_CYCLES:
        return replace(plain, extension_problem=fit.SHORT)

    period = float(np.median(np.diff(plain.events)))
    others = [it.events for it in found if it is not plain and len(it.events) > FEWEST_CYCLES]
    known_samples = blanked(samples, plain.left_out)
    samples = fill_gaps(known_samples, np.inf)
    known = np.where(np.isnan(samples), np.nan, turns)
    # What the correction leaves of a faster rhythm is enough to pass for a link.
    unmixed = any(
        abs(share) > CROSSTALK and len(it.events) > MAX_PERIOD_RATIO * len(plain.events)
        for it, share in zip(found, crosstalk, strict=True)
    )
    if unmixed or any(is_merely_added(known_samples, plain.events, it) for it in others):
        return replace(plain, extension_problem=fit.LEAK)
    pieces = whole_pieces(known, list(pairwise(edges.tolist())), fit.FEWEST_CYCLES * period)
    phase = fit.fit_phase(samples, turns, pieces, period, others)
    if isinstance(phase, str):
        return replace(plain, extension_problem=phase)

    uniform.make_uniform(phase.turns, uniform.find_zeros(phase.turns), period)
    turns[:] = phase.turns
    events = uniform.find_zeros(turns)
    extended = replace(plain, method="extended", events=events, bandwidth=phase.bandwidth)
    # It is fitted to the samples as they are, whatever filter its first guess needed.
    return replace(extended, band=None, unfiltered_backward=np.nan, extension_problem=phase.problem)
