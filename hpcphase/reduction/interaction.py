"""The interaction function Γ: the cycle average of the target's PRC times the source's input."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hpcphase.arrays import Complexes, Floats
from hpcphase.models.links import Term
from hpcphase.models.synapse import Synapse
from hpcphase.reduction.cycle import LimitCycle
from hpcphase.results import fourier

HARMONICS = 64
ORDERS = np.arange(HARMONICS + 1)
UNKNOWN = complex(np.nan, np.nan)
WAVEFORM_POINTS = 2**14  # a synaptic waveform has kinks, so it needs a fine grid


def average(response: Floats, waveform: Floats) -> Complexes:
    """Γ(ψ) = <response(φ) · waveform(φ + ψ)>, as its mean and then cos_m - i sin_m.

    Each is sampled at evenly spaced phases from zero, on any number of points.
    """
    return np.where(ORDERS, 2, 1) * _spectrum(response).conj() * _spectrum(waveform)


def delayed(cycles: float | Floats) -> Complexes:
    """The factor on each Fourier term for a delay, which is given in cycles of the source."""
    return np.exp(-2j * np.pi * np.multiply.outer(cycles, ORDERS))


def unit_coupling(terms: Sequence[Term], target: LimitCycle, source: LimitCycle) -> Complexes:
    """Γ of a link of unit weight. A synapse takes only the period from its source."""
    total = np.zeros(HARMONICS + 1, complex)
    for term in terms:
        factors = target.flow.evaluate_along(list(term.received.values()), target.path).T
        response = sum(
            target.response_to(p) * f for p, f in zip(term.received, factors, strict=True)
        )
        if isinstance(term.sent, Synapse):
            waveform = term.sent.waveform(source.period, WAVEFORM_POINTS)
        else:
            waveform = source.flow.evaluate_along([term.sent], source.path)[:, 0]
        total += average(np.asarray(response), waveform)
    return total


def coupling_variables(terms: Complexes, phase: Floats) -> dict[str, Any]:
    """Γ's Fourier coefficients, its values at the phases, and its phase-locked states."""
    # Zero the coefficients that are only rounding error, which would give spurious locked states.
    mean, cos, sin = terms[0].real, terms[1:].real, -terms[1:].imag
    floor = 1e-8 * np.abs(terms).max()
    mean, cos, sin = (np.where(np.abs(it) < floor, 0, it) for it in (mean, cos, sin))
    stable, unstable = fourier.find_locks(sin)
    return {
        "phase": phase,
        "harmonic": np.arange(1, HARMONICS + 1),
        "coupling_mean": mean,
        "coupling_cos": cos,
        "coupling_sin": sin,
        "coupling": mean + fourier.evaluate(cos, sin, phase),
        "stable_locks": stable[np.isfinite(stable)],
        "unstable_locks": unstable[np.isfinite(unstable)],
    }


def _spectrum(samples: Floats) -> Complexes:
    resolved = np.fft.rfft(samples, norm="forward")[: min((len(samples) + 1) // 2, HARMONICS + 1)]
    return np.pad(resolved, (0, HARMONICS + 1 - len(resolved)))
