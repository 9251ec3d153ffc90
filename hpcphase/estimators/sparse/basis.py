"""The two forms that coupling can take, and how each one's effects become Fourier terms of Γ.

Synapses act by pulses, and then Γ is the effect of a spike wrapped round the cycle. In a phase
model, or under a continuous stimulus, the coupling is a smooth function of the phase difference.
The two agree for units of equal frequency and part as frequencies differ, so the data choose.
"""

from enum import StrEnum
from functools import partial

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.sparse import pulses, waves
from hpcphase.estimators.sparse.design import Design, build_design
from hpcphase.estimators.sparse.inputs import InputFit
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.phase.cycles import Cycles


class Basis(StrEnum):
    PULSE = "pulse"
    SMOOTH = "smooth"

    @property
    def modes(self) -> Floats:
        return pulses.MODES if self is Basis.PULSE else waves.MODES


def smooth_design(cycles: Cycles, seen: Observations, fit: InputFit, sources: Integers) -> Design:
    regressors = partial(waves.regressors, cycles, seen, innovation=fit.innovation)
    return build_design(seen, fit.taps, regressors, sources, len(waves.MODES))


def to_fourier(form: Basis, cycles: Cycles, seen: Observations) -> Floats:
    """(source, 1 + term, mode): from an effect to the mean of Γ, then cos 1, sin 1, cos 2, ..."""
    if form is Basis.PULSE:
        terms = np.vstack([pulses.MEAN_TERM, pulses.fourier_terms(waves.HARMONICS)])
        return terms / (cycles.mean_period / seen.tempo)[seen.sources, None, None]
    terms = np.vstack([np.zeros(len(waves.MODES)), waves.MODES]) / seen.period.mean()
    return np.broadcast_to(terms, (len(seen.sources), *terms.shape))
