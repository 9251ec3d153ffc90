"""The tasks that the estimator hands out, one for each target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.estimators.shared.targets import coupling_variables
from hpcphase.estimators.sparse import waves
from hpcphase.estimators.sparse.autoregression import fit_filter
from hpcphase.estimators.sparse.basis import Basis, smooth_design, to_fourier
from hpcphase.estimators.sparse.chain import Posterior
from hpcphase.estimators.sparse.curves import RegressionSums, fit_curves, plausible_sources
from hpcphase.estimators.sparse.decoys import foretold_shares, shifted_sources, with_own_past
from hpcphase.estimators.sparse.design import OFTEN_SILENT
from hpcphase.estimators.sparse.gibbs import Draws
from hpcphase.estimators.sparse.inputs import GibbsState, InputFit, fit_inputs
from hpcphase.estimators.sparse.leaks import LeakModel
from hpcphase.estimators.sparse.observations import NetworkData, Observations, observe
from hpcphase.estimators.sparse.prior import LinkPrior
from hpcphase.estimators.sparse.shrinkage import CurvePrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics
from hpcphase.results.edges import TargetFit

SCREENING_ROWS, SCREENING_SWEEPS = 400, 4
SLIGHT_FILTER = 0.25  # a noise filter with smaller taps cannot have absorbed a link
SHORTLIST = 64  # in a larger network, a new chain burns in on this many of the likeliest sources


@dataclass(frozen=True)
class GibbsTask:
    """One stretch of one target's chain. Its random stream belongs to the target and the round."""

    target: int
    stream: tuple[int, int]  # the seed and the round
    prior: LinkPrior
    state: GibbsState | None
    sweeps: int
    passes: int = 1  # the noise filter is fitted anew for each
    memory: bool = True
    tolerance: float = np.inf  # of the Monte Carlo error in a probability

    def generator(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng((*self.stream, self.target, purpose))


class TargetChain(NamedTuple):
    observations: Observations
    fit: InputFit  # of the last pass
    posterior: Posterior  # over all passes


def _run(network: NetworkData, task: GibbsTask) -> TargetChain:
    observations = with_own_past(network.cycles, observe(network, task.target))
    advance = partial(fit_inputs, network.cycles, task.prior, task.generator(0), task.memory)
    state = task.state or GibbsState.start(observations)
    if task.state is None and task.stream[1] > 0:
        state = _initialise(advance, task.sweeps, observations, state)
    draws, tolerance = list[Draws](), task.tolerance * np.sqrt(task.passes)
    for _ in range(task.passes):
        fit = advance(task.sweeps, observations, state, tolerance=tolerance)
        state, draws = fit.state, draws + fit.draws
    return TargetChain(observations, fit, Posterior.of(draws))


def _initialise(
    advance: Callable[..., InputFit], sweeps: int, observations: Observations, state: GibbsState
) -> GibbsState:
    """Burn in a target that was not in the pilot, so that its noise filter absorbs no link."""
    shortlist = np.arange(len(observations.sources))
    if len(shortlist) > SHORTLIST:
        if (
            np.linalg.norm(np.median(fit_filter(state.noise, observations.depth)[1:], axis=1))
            < SLIGHT_FILTER
        ):
            return state
        # A part of the recording is enough to find links that are strong enough to matter here.
        part = observations.head(SCREENING_ROWS)
        draws = advance(SCREENING_SWEEPS, part, GibbsState.start(part)).draws
        probability = Posterior.of(draws).effects.kinds.sum(axis=1)
        shortlist = np.sort(np.argsort(-probability, kind="stable")[:SHORTLIST])
    for _ in range(2):
        state = advance(sweeps, observations, state, shortlist).state
    return state


def gather_statistics(
    network: NetworkData, task: GibbsTask
) -> tuple[GibbsState, SufficientStatistics]:
    fit = _run(network, task)[1]
    return fit.state, fit.statistics


def gather_decoys(
    network: NetworkData, task: GibbsTask
) -> tuple[GibbsState, SufficientStatistics, SufficientStatistics]:
    """As `gather_statistics`, and then the statistics of some decoys."""
    observations, fit, _ = _run(network, task)
    decoys = shifted_sources(network.cycles, observations, fit, task.generator(1))
    return fit.state, fit.statistics, decoys


def gather_regressions(
    network: NetworkData, item: tuple[GibbsTask, LeakModel]
) -> tuple[GibbsState, dict[Basis, RegressionSums]]:
    """The target's regression on its plausible sources, in each basis."""
    task, leaks = item
    observations, fit, posterior = _run(network, task)
    probability = leaks.link_kinds_of(posterior.effects).sum(axis=1)
    joint = plausible_sources(probability)
    smooth = smooth_design(network.cycles, observations, fit, observations.sources[joint])
    designs = {Basis.PULSE: (fit.design, joint), Basis.SMOOTH: (smooth, np.arange(len(joint)))}
    return fit.state, {
        basis: RegressionSums.of(
            design, basis.modes, among, probability[joint], observations.noise_floor
        )
        for basis, (design, among) in designs.items()
    }


def finish_target(
    network: NetworkData, item: tuple[GibbsTask, LeakModel, Basis, CurvePrior]
) -> TargetFit:
    task, leaks, basis, curve_prior = item
    cycles = network.cycles
    observations, fit, (effects, error) = _run(network, task)
    chance, probability = effects.kinds.sum(axis=1), leaks.link_kinds_of(effects).sum(axis=1)
    design = (
        fit.design
        if basis is Basis.PULSE
        else smooth_design(cycles, observations, fit, observations.sources)
    )
    curves = fit_curves(design, basis.modes, probability, observations.noise_floor, curve_prior)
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
    pairs |= {
        "probability": np.minimum(probability, 1),
        "probability_sd": error * probability / (chance + 1e-300),
        "leak_probability": np.maximum(chance - probability, 0),
        "coupling_mean": terms[:, 0],
        "squared_z": curves.squared_z,
    }
    pairs |= foretold_shares(cycles, observations, fit, plausible_sources(probability))
    own = _own_dynamics(
        observations, fit, pull.mean(), means.mean(axis=-1), covariance[linked], curves.noise
    )
    return TargetFit(task.target, observations.sources, pairs, own)


def _means_by_presence(observations: Observations, pull: Floats, present: Floats) -> Floats:
    """The mean of Γ, from how the target's frequency changes when a source falls silent."""
    speed = 2 * np.pi / (observations.stop - observations.start) - pull
    return np.linalg.lstsq((present - present.mean(axis=1, keepdims=True)).T, speed - speed.mean())[
        0
    ]


def _own_dynamics(
    observations: Observations,
    fit: InputFit,
    pull: float,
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
        "frequency": 2 * np.pi / period - pull,
        "frequency_sd": np.sqrt(mean_variance + pull_variance),
        "noise": cycle_variance / (2 * period),
        "harmonics": waves.HARMONICS,
    }
