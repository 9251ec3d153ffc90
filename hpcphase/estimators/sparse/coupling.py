"""A target's coupling functions and its own dynamics, given which links there are."""

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.estimators.shared.targets import coupling_variables
from hpcphase.estimators.sparse import waves
from hpcphase.estimators.sparse.basis import Basis, design_in, to_fourier
from hpcphase.estimators.sparse.curves import fit_curves
from hpcphase.estimators.sparse.design import OFTEN_SILENT
from hpcphase.estimators.sparse.inputs import InputFit
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.estimators.sparse.shrinkage import CurvePrior
from hpcphase.phase.cycles import Cycles


def fit_coupling(
    cycles: Cycles,
    basis: Basis,
    curve_prior: CurvePrior,
    probability: Floats,
    observations: Observations,
    fit: InputFit,
) -> tuple[Variables, Variables]:
    """The variables of each source, and the target's own."""
    design = (
        fit.design
        if basis is Basis.PULSE
        else design_in(basis, cycles, observations, fit, observations.sources)
    )
    curves = fit_curves(
        design, basis.modes, probability, observations.noise_floor, fit.variance, curve_prior
    )
    convert = to_fourier(basis, cycles, observations)
    terms = np.einsum("stm,sm->st", convert, curves.mean)
    covariance = convert[:, 1:] @ curves.covariance @ convert[:, 1:].transpose(0, 2, 1)

    linked = np.flatnonzero(probability > 0.5)
    means, known = waves.regressors(
        cycles, observations, observations.sources[linked], fit.innovation
    )
    pull = np.einsum("str,st->r", means, terms[linked, 1:])
    if (resting := known.mean(axis=1) < 1 - OFTEN_SILENT).any():
        terms[linked[resting], 0] = _means_by_presence(observations, pull, known[resting])

    pairs = coupling_variables(terms[:, 1:], covariance)
    pairs |= {"coupling_mean": terms[:, 0], "squared_z": curves.squared_z}
    return pairs, _own_dynamics(
        observations, fit, pull, means.mean(axis=-1), covariance[linked], curves.noise
    )


def _means_by_presence(observations: Observations, pull: Floats, present: Floats) -> Floats:
    """The mean of Γ, from how the target's frequency changes when a source falls silent."""
    speed = 2 * np.pi / (observations.stop - observations.start) - pull
    centred = present - present.mean(axis=1, keepdims=True)
    return np.linalg.lstsq(centred.T, speed - speed.mean())[0]


def _own_dynamics(
    observations: Observations,
    fit: InputFit,
    pull: Floats,
    means: Floats,
    covariance: Floats,
    noise: float,
) -> Variables:
    """ω, which is the mean frequency less the inputs' mean pull, and D."""
    period = np.mean(observations.stop - observations.start)
    pull_variance = np.einsum("sa,sab,sb->", means, covariance, means)
    mean_variance = (
        noise / np.sum(fit.whitening.taps.sum(axis=0, dtype=np.float64) ** 2) / period**2
    )
    # `noise` is only the part of a cycle's variance that the autoregression does not predict.
    innovation = np.mean(fit.residual**2)
    cycle_variance = noise * np.mean(fit.state.noise**2) / innovation if innovation else 0.0
    return {
        "frequency": 2 * np.pi / period - pull.mean(),
        "frequency_sd": np.sqrt(mean_variance + pull_variance),
        "noise": cycle_variance / (2 * period),
        "harmonics": waves.HARMONICS,
    }
