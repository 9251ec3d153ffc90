"""Whether a coupling function counts as excitatory or inhibitory."""

import numpy as np

from hpcphase.arrays import Complexes, Flags, Floats, Integers

# A source that fires 5/8 of the way through the target's cycle, where neurons are most sensitive.
PROBE = 3 * np.pi / 4
ONE_TO_ONE = 0.25  # the share of a coupling's power that must be in the phase difference
ALIKE = 0.8  # the least cosine between two functions of one shape
NARROW = 0.75  # a phase-locking value, at which the far side of the cycle is four deviations away


def signs(cos: Floats, sin: Floats, connected: Flags, mean: Floats | float = 0.0) -> Floats:
    """+1 for each pair whose Γ advances the target at `PROBE`, else -1.

    Γ is taken to its first harmonic, plus its ``mean`` where a method can tell that from ω. Pairs
    that have the network's leading shape take their sign from it, so that noise cannot split one
    shape that is near zero at the probe into two signs.
    """
    advance = np.nan_to_num(cos[..., 0] * np.cos(PROBE) + sin[..., 0] * np.sin(PROBE) + mean)
    if connected.any():
        direction = np.nan_to_num(np.concatenate([cos, sin], axis=-1))
        direction /= np.linalg.norm(direction, axis=-1, keepdims=True) + 1e-300
        linked = direction[connected]
        cosine = direction @ np.linalg.eigh(linked.T @ linked)[1][:, -1]
        alike = np.abs(cosine) > ALIKE
        vote = np.sum((cosine * advance)[alike & connected])
        advance = np.where(alike & (vote != 0), cosine * vote, advance)
    return np.where(advance < 0, -1.0, 1.0)


def advance_sign(coefficients: Floats, harmonic: Integers, otherwise: float) -> float:
    """The same for one pair's terms, where those with a ``harmonic`` are in the phase difference.

    Coupling that is mostly in other terms has no such sign, and gets that of ``otherwise``.
    """
    terms = coefficients.reshape(-1, 2)
    if np.sum(terms[harmonic > 0] ** 2) > ONE_TO_ONE * np.sum(terms**2):
        otherwise = terms[harmonic == 1].sum(axis=0) @ [np.cos(PROBE), np.sin(PROBE)]
    return -1.0 if otherwise < 0 else 1.0


def in_step_signs(
    sign: Floats, cos: Floats, sin: Floats, connected: Flags, phasor: Complexes
) -> Floats:
    """A pair that stays near one phase difference never visits the probe, and shows only a slope.

    Its sign is then that of c in the c sin ψ of that slope: +1 if it pulls toward firing together.
    But where most links go all the way round, their shape gives it.
    ``phasor`` is each pair's mean of exp(iψ).
    """
    order, phasor = np.arange(1, cos.shape[-1] + 1), np.nan_to_num(phasor)
    if np.sum((narrow := np.abs(phasor) > NARROW) & connected) < connected.sum() / 2:
        return sign
    # The mean of exp(imψ), if ψ is normal.
    means = np.abs(phasor[:, None]) ** order**2 * np.exp(1j * order * np.angle(phasor)[:, None])
    slope = np.sum(order * (sin * means.real - cos * means.imag), axis=-1)
    return np.where(narrow, np.where(slope * phasor.real < 0, -1.0, 1.0), sign)
