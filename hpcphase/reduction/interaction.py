"""Γ, the average over a cycle of a target's response times its source's input."""

from collections.abc import Callable, Sequence

import numpy as np

from hpcphase.arrays import Complexes, Floats
from hpcphase.models.links import Term
from hpcphase.models.synapse import Synapse
from hpcphase.reduction.cycle import LimitCycle

HARMONICS = 64
UNKNOWN = complex(np.nan, np.nan)
WAVEFORM_POINTS = 2**14  # a synapse's waveform has corners


def average(response: Floats, waveform: Floats, lag: float = 0.0) -> Complexes:
    """Γ(ψ) = <response(φ) · waveform(φ + ψ - lag)>, as its mean and then cos_m - i sin_m.

    Each is sampled at even phases from zero, on any number of points.
    """
    orders = np.arange(HARMONICS + 1)
    terms = _spectrum(response).conj() * _spectrum(waveform) * np.exp(-1j * orders * lag)
    return np.where(orders, 2, 1) * terms


def unit_coupling(
    terms: Sequence[Term], target: LimitCycle, source: Callable[[], LimitCycle], delay: float
) -> Complexes:
    """Γ of a link of unit weight, for a source that keeps the target's pace.

    A synapse needs nothing more of its source, so that cycle is asked for only when needed.
    """
    total = np.zeros(HARMONICS + 1, complex)
    for term in terms:
        factors = target.flow.along(list(term.received.values()), target.path).T
        response = sum(
            target.response_to(p) * f for p, f in zip(term.received, factors, strict=True)
        )
        if isinstance(term.sent, Synapse):
            waveform = term.sent.waveform(target.period, WAVEFORM_POINTS)
        else:
            waveform = source().flow.along([term.sent], source().path)[:, 0]
        total += average(np.asarray(response), waveform, 2 * np.pi * delay / target.period)
    return total


def _spectrum(samples: Floats) -> Complexes:
    resolved = np.fft.rfft(samples, norm="forward")[: min((len(samples) + 1) // 2, HARMONICS + 1)]
    return np.pad(resolved, (0, HARMONICS + 1 - len(resolved)))
