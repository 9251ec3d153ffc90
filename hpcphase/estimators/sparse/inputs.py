"""Which sources drive one target, given the network's prior."""

from dataclasses import dataclass

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.sparse import pulses
from hpcphase.estimators.sparse.autoregression import fit_filter, undo_filter
from hpcphase.estimators.sparse.chain import run_chain
from hpcphase.estimators.sparse.design import Design, Whitening, build_design
from hpcphase.estimators.sparse.gibbs import Draws, SpikeAndSlabModel, sample_inputs, scores_of
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.estimators.sparse.prior import LinkPrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics
from hpcphase.phase.cycles import Cycles

SWAPS_BELOW = 300_000  # sources x rows, the cost of one swap move; larger designs go without


@dataclass(frozen=True)
class GibbsState:
    """The state of a target's Gibbs sampler."""

    sources: Integers
    effect: Floats  # (source, mode)
    noise: Floats  # (row,): the advance that the effects leave unexplained

    @classmethod
    def start(cls, observations: Observations) -> "GibbsState":
        effect = np.zeros((len(observations.sources), pulses.N_MODES))
        return cls(observations.sources, effect, observations.less_levels(observations.advance))

    @property
    def fitted(self) -> Integers:
        return self.sources[self.effect.any(axis=1)]

    def on(self, sources: Integers) -> "GibbsState":
        """For other sources, which must include the fitted ones."""
        effect = np.zeros((len(sources), pulses.N_MODES))
        effect[np.searchsorted(sources, self.fitted)] = self.effect[self.effect.any(axis=1)]
        return GibbsState(sources, effect, self.noise)


@dataclass(frozen=True)
class InputFit:
    state: GibbsState
    draws: list[Draws]
    effect: Floats  # (source, mode): the posterior mean
    statistics: SufficientStatistics
    design: Design
    whitening: Whitening
    residual: Floats  # whitened
    variance: float

    @property
    def innovation(self) -> Floats:
        return self.residual / self.whitening.taps[0]


def pulse_design(
    cycles: Cycles, observations: Observations, whitening: Whitening, sources: Integers
) -> Design:
    return build_design(
        cycles, observations, whitening, pulses.regressors, sources, len(pulses.KNOTS)
    )


def fit_inputs(
    cycles: Cycles,
    prior: LinkPrior,
    rng: np.random.Generator,
    memory: bool,
    sweeps: int,
    observations: Observations,
    state: GibbsState,
    among: Integers | slice = slice(None),
    tolerance: float = np.inf,
    *,
    swaps: bool = True,
) -> InputFit:
    """Refit the noise filter, and run the chain on. Only the sources ``among`` are tried."""
    taps = fit_filter(state.noise, observations.depth, memory=memory)
    whitening = Whitening.of(observations, taps)
    design = pulse_design(cycles, observations, whitening, observations.sources[among])
    power, rotation = np.linalg.eigh(pulses.MODES.T @ design.gram @ pulses.MODES)
    power = np.maximum(power, 0)

    effect = state.effect[among]
    residual = design.response.copy()
    for source in np.flatnonzero(effect.any(axis=1)):
        residual -= (pulses.MODES @ effect[source]).astype(np.float32) @ design.terms[source]
    effect = np.einsum("sm,sma->sa", effect, rotation)

    def noise_variance() -> float:
        return max(float(residual @ residual) / design.freedom, observations.noise_floor)

    model = SpikeAndSlabModel(
        design.terms,
        pulses.MODES @ rotation,
        power,
        prior.shapes() @ rotation,
        _probes(design, prior, swaps),
        *prior.flattened(noise_variance() / len(residual)),
    )
    notes = np.zeros((len(effect), prior.n_kinds + 1))
    chain_state = design.freedom, observations.noise_floor, effect, residual, notes, rng
    draws = run_chain(
        lambda count, stride: sample_inputs(model, count, stride, *chain_state),
        len(effect),
        sweeps,
        tolerance,
    )
    variance, scores = noise_variance(), scores_of(model, effect, residual)
    mean = sum(it.effect for it in draws) / sum(len(it.link_chance) for it in draws)
    effects = np.zeros_like(state.effect)
    effects[among] = np.einsum("sma,sa->sm", rotation, effect)
    error_variance = variance / len(residual)
    return InputFit(
        GibbsState(state.sources, effects, undo_filter(taps, residual)),
        draws,
        np.einsum("sma,sa->sm", rotation, mean),
        SufficientStatistics.of(rotation, power / variance, scores / variance, error_variance),
        design,
        whitening,
        residual,
        variance,
    )


def _probes(design: Design, prior: LinkPrior, wanted: bool) -> Floats:
    fitted = [family for family in prior.families if family.fitted]
    if not (wanted and fitted) or len(design.terms) * len(design.response) >= SWAPS_BELOW:
        return np.empty((0, len(design.response)), np.float32)
    commonest = max(fitted, key=lambda family: family.mass.sum())
    probes = (pulses.MODES @ commonest.shape).astype(np.float32) @ design.terms
    return probes / (np.linalg.norm(probes, axis=1, keepdims=True) + np.float32(1e-20))
