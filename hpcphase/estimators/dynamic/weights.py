"""The direction among a link's coefficients in which its weight is measured."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.estimators.dynamic.smoother import Smoother
from hpcphase.estimators.flow.terms import Terms, columns_of
from hpcphase.estimators.shared.signs import NARROW, advance_sign


def weight_direction(smoother: Smoother, terms: Terms, source: int, phasor: complex) -> Floats:
    """The link's leading shape over the recording, with the sign that other methods give it.

    ``phasor`` is the pair's mean of exp(iψ). A pair in step shows only the slope of Γ, so its
    weight is the c of the c sin ψ with that slope.
    """
    own, direction = terms[terms.of(source)], np.zeros(len(smoother.directions))
    if not len(columns := columns_of(terms.of(source))):
        return direction * np.nan
    harmonic = own.harmonic
    if abs(phasor) > NARROW and harmonic.any():
        mean = harmonic * abs(phasor) ** harmonic**2 * np.exp(1j * harmonic * np.angle(phasor))
        slope = np.column_stack([-mean.imag, mean.real]).ravel()
        direction[columns] = slope / np.copysign(max(abs(phasor.real), 0.5), phasor.real)
        return direction
    states = smoother.states()[:, columns]
    variance = np.sum(smoother.root[:, columns] ** 2, axis=0).reshape(-1, 2).sum(axis=1)
    power = np.mean(states**2, axis=0).reshape(-1, 2).sum(axis=1)
    # Terms that are only noise would add to the weight. The clearest is kept in any case.
    clear = power / variance >= min(6, np.max(power / variance))
    states *= np.repeat(clear, 2)
    shape = np.linalg.eigh(states.T @ states)[1][:, -1]
    direction[columns] = shape * advance_sign(shape, harmonic, states.mean(axis=0) @ shape)
    return direction
