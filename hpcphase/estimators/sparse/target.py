"""The tasks that the estimator hands out, one for each target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.estimators.shared.estimate import by_source, coupling_variables
from hpcphase.estimators.sparse import waves
from hpcphase.estimators.sparse.autoregression import fit_filter
from hpcphase.estimators.sparse.basis import Basis, smooth_design, to_fourier
from hpcphase.estimators.sparse.curves import RegressionSums, fit_curves, plausible_sources
from hpcphase.estimators.sparse.design import OFTEN_SILENT
from hpcphase.estimators.sparse.inputs import GibbsState, InputFit, fit_inputs
from hpcphase.estimators.sparse.observations import NetworkData, Observations, observe
from hpcphase.estimators.sparse.prior import LinkPrior
from hpcphase.estimators.sparse.shrinkage import CurvePrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics

SCREENING_ROWS, SCREENING_SWEEPS = 400, 4
SLIGHT_FILTER = 0.25  # taps this small absorb too little of any link to hide it
SHORTLIST = 64  # the sources that a chain settles among before it meets them all again


@dataclass(frozen=True)
class GibbsTask:
    """One stretch of one target's chain. Its random stream belongs to the target and the round."""

    target: int
    stream: tuple[int, int]  # the seed and the round
    prior: LinkPrior
    chain: GibbsState | None
    sweeps: int
    passes: int = 1  # the noise filter is fitted anew for each
    memory: bool = True


def _run(network: NetworkData, visit: GibbsTask) -> tuple[Observations, InputFit, Floats]:
    """The last pass's fit, and the links' probabilities over all passes."""
    seen, rng = observe(network, visit.target), np.random.default_rng((*visit.stream, visit.target))
    advance = partial(fit_inputs, network.cycles, visit.prior, rng, visit.memory)
    chain = visit.chain or GibbsState.start(seen)
    if visit.chain is None and visit.stream[1] > 0:
        chain = _settle(advance, visit.sweeps, seen, chain)
    probability = np.zeros(len(seen.sources))
    for _ in range(visit.passes):
        fit = advance(visit.sweeps, seen, chain)
        chain, probability = fit.chain, probability + fit.probability / visit.passes
    return seen, fit, probability


def _settle(
    advance: Callable[..., InputFit], sweeps: int, seen: Observations, chain: GibbsState
) -> GibbsState:
    """Take the strong links out of the noise filter of a target that was not in the pilot."""
    shortlist = np.arange(len(seen.sources))
    if len(shortlist) > SHORTLIST:
        if (
            np.linalg.norm(np.median(fit_filter(chain.noise, seen.depth)[1:], axis=1))
            < SLIGHT_FILTER
        ):
            return chain
        # A part of the recording is enough to find links that are strong enough to matter here.
        part = seen.head(SCREENING_ROWS)
        probability = advance(SCREENING_SWEEPS, part, GibbsState.start(part)).probability
        shortlist = np.sort(np.argsort(-probability, kind="stable")[:SHORTLIST])
    for _ in range(2):
        chain = advance(sweeps, seen, chain, shortlist).chain
    return chain


def gather_evidence(
    network: NetworkData, visit: GibbsTask
) -> tuple[GibbsState, SufficientStatistics]:
    fit = _run(network, visit)[1]
    return fit.chain, fit.evidence


def gather_regressions(
    network: NetworkData, visit: GibbsTask
) -> tuple[GibbsState, dict[Basis, RegressionSums]]:
    """The target's regression on its plausible sources, in each form."""
    seen, fit, probability = _run(network, visit)
    joint = plausible_sources(probability)
    smooth = smooth_design(network.cycles, seen, fit, seen.sources[joint])
    designs = {Basis.PULSE: (fit.design, joint), Basis.SMOOTH: (smooth, np.arange(len(joint)))}
    return fit.chain, {
        form: RegressionSums.of(design, form.modes, among, probability[joint], seen.noise_floor)
        for form, (design, among) in designs.items()
    }


def finish_target(network: NetworkData, task: tuple[GibbsTask, Basis, CurvePrior]) -> Variables:
    visit, form, curve_prior = task
    cycles = network.cycles
    seen, fit, probability = _run(network, visit)
    design = fit.design if form is Basis.PULSE else smooth_design(cycles, seen, fit, seen.sources)
    curves = fit_curves(design, form.modes, probability, seen.noise_floor, curve_prior)
    convert = to_fourier(form, cycles, seen)
    terms = np.einsum("stm,sm->st", convert, curves.mean)
    covariance = convert[:, 1:] @ curves.covariance @ convert[:, 1:].transpose(0, 2, 1)

    linked = np.flatnonzero(probability > 0.5)
    means, known = waves.regressors(cycles, seen, seen.sources[linked], fit.innovation)
    pull = np.einsum("str,st->r", means, terms[linked, 1:])
    if (resting := known.mean(axis=1) < 1 - OFTEN_SILENT).any():
        terms[linked[resting], 0] = _means_by_presence(seen, pull, known[resting])

    pairs = coupling_variables(terms[:, 1:], covariance)
    pairs |= {
        "probability": probability,
        "coupling_mean": terms[:, 0],
        "squared_z": curves.squared_z,
    }
    place = seen.sources, visit.target, cycles.n_units
    return {
        **{name: by_source(values, *place) for name, values in pairs.items()},
        **_own_dynamics(
            seen, fit, pull.mean(), means.mean(axis=-1), covariance[linked], curves.noise
        ),
    }


def _means_by_presence(seen: Observations, pull: Floats, present: Floats) -> Floats:
    """The mean of Γ, from how the target's frequency changes when a source falls silent."""
    speed = 2 * np.pi / (seen.stop - seen.start) - pull
    return np.linalg.lstsq((present - present.mean(axis=1, keepdims=True)).T, speed - speed.mean())[
        0
    ]


def _own_dynamics(
    seen: Observations,
    fit: InputFit,
    pull: float,
    means: Floats,
    covariance: Floats,
    noise: float,
) -> Variables:
    """ω, which is the mean frequency less the inputs' mean pull, and D."""
    period = np.mean(seen.stop - seen.start)
    pull_variance = np.einsum("sa,sab,sb->", means, covariance, means)
    mean_variance = noise / np.sum(fit.taps.sum(axis=0, dtype=np.float64) ** 2) / period**2
    # `noise` is only the part of a cycle's variance that the past does not foretell.
    innovation = np.mean((fit.innovation * fit.taps[0]) ** 2)
    cycle_variance = noise * np.mean(fit.chain.noise**2) / innovation if innovation else 0.0
    return {
        "frequency": 2 * np.pi / period - pull,
        "frequency_sd": np.sqrt(mean_variance + pull_variance),
        "noise": cycle_variance / (2 * period),
        "harmonics": waves.HARMONICS,
    }
