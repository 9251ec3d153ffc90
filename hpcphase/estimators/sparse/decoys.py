"""The decoys of a target's sources, put through the same regression as the sources."""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.controls.foretold import AGES, foretold
from hpcphase.estimators.controls.proxies import foretold_share
from hpcphase.estimators.shared.nuisances import orthonormal, orthonormal_each
from hpcphase.estimators.sparse import pulses
from hpcphase.estimators.sparse.inputs import InputFit, pulse_design
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics
from hpcphase.phase.cycles import Cycles

SHIFTED = 6  # decoys for each target
OWN_LAGS, ROWS_PER_LAG = 8, 25


def with_own_past(cycles: Cycles, observations: Observations) -> Observations:
    """With the target's echoes and last advances as covariates, if a source keeps in step."""
    if not observations.echo_delays:
        return observations
    own, covariates = np.array([observations.target]), [observations.covariates]
    for delay in observations.echo_delays.values():
        earlier = observations.shifted(np.full(len(observations.start), -delay))
        covariates.append(pulses.regressors(cycles, earlier, own)[0][0])
    # Units in step share their changes of rate, whatever the cause. Those would swamp the rest.
    for latest in pulses.regressors(cycles, observations, np.array([*observations.echo_delays]))[1]:
        relative = latest * observations.period.mean() / observations.period
        covariates.append(np.log(relative, out=np.zeros_like(relative), where=latest > 0))
    advance, depth = observations.advance, observations.depth
    for lag in range(1, 1 + min(OWN_LAGS, len(advance) // ROWS_PER_LAG)):
        covariates.append(np.roll(advance, lag) * (depth >= lag))
    return replace(observations, covariates=np.vstack(covariates))


def shifted_sources(
    cycles: Cycles, observations: Observations, fit: InputFit, rng: np.random.Generator
) -> SufficientStatistics:
    """Of some sources, shifted round the recording so far that they cannot be causes."""
    sources = rng.permutation(observations.sources)[:SHIFTED]
    first, span = observations.start[0], observations.stop[-1] - observations.start[0]
    designs = []
    for part in rng.uniform(0.2, 0.8, SHIFTED // len(sources)):
        by = (observations.start - first + part * span) % span + first - observations.start
        shifted = observations.shifted(by).without_rivals()
        designs.append(pulse_design(cycles, shifted, fit.whitening, sources))
    gram = np.concatenate([design.gram for design in designs])
    products = np.concatenate([design.terms @ fit.residual for design in designs]) @ pulses.MODES
    power, rotation = np.linalg.eigh(pulses.MODES.T @ gram @ pulses.MODES)
    return SufficientStatistics.of(
        rotation,
        np.maximum(power, 0) / fit.variance,
        np.einsum("sm,sma->sa", products, rotation) / fit.variance,
        fit.variance / len(fit.residual),
    )


def foretold_shares(
    cycles: Cycles, observations: Observations, fit: InputFit, among: Integers
) -> Floats:
    """(2, source): the share of each source ``among``, and its error."""
    knots = (fit.effect[among] @ pulses.MODES.T).astype(np.float32)[:, None]
    sources, terms = observations.sources[among], fit.design.terms[among]
    effects = (knots @ terms)[:, 0]
    present, *past = (
        (knots @ pulses.regressors(version, observations, sources)[0])[:, 0]
        for version in (cycles, *(foretold(cycles, sources, ages) for ages in AGES))
    )
    residual, links = fit.design.response - effects.sum(axis=0), orthonormal(effects)
    raw = np.stack(past, axis=1) - present[:, None]
    lacking: Floats = fit.whitening(raw.reshape(-1, len(residual))).reshape(raw.shape)
    overlaps = np.einsum("sar,sr->sa", lacking, effects)
    own = orthonormal_each(terms - terms @ links.T @ links)
    lacking -= lacking @ links.T @ links
    lacking -= lacking @ own.mT @ own
    grams, products = np.matmul(lacking, lacking.mT, dtype=float), lacking @ residual
    shares = np.full((len(among), 2), np.nan)
    for index, effect in enumerate(effects):
        if power := effect @ effect:
            likeness = 1 + overlaps[index] / power
            shares[index] = foretold_share(likeness, grams[index], products[index], fit.variance)
    return shares.T
