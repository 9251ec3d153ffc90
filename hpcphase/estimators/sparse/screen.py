"""Cheap odds of an effect for every source of a target, with no design.

A source's products with the residual take one addition for each of its spikes. Its precision is
what makes a design costly, so that is borrowed from the fitted source of the nearest period.
"""

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.sparse import pulses
from hpcphase.estimators.sparse.gibbs import FREE_AXES, pair_bayes_factors
from hpcphase.estimators.sparse.inputs import InputFit
from hpcphase.estimators.sparse.observations import NetworkData, Observations
from hpcphase.estimators.sparse.prior import Components, LinkPrior

# Spikes are counted in bins of half a knot, over all the positions at which a hat is not zero.
EDGES = pulses.KNOTS[0] + pulses.SPACING * np.arange(-1, len(pulses.KNOTS) + 0.1, 0.5)
BIN_MODES = pulses.hats((EDGES[1:] + EDGES[:-1]) / 2) @ pulses.MODES
UNLIKE = 1.3  # a ratio of periods, beyond which one source's precision says little of another's


def nearest_in_period(period: Floats, sources: Integers, references: Integers) -> Integers:
    """For each source, a place among the ``references``."""
    order = np.argsort(period[references], kind="stable")
    rising = period[references[order]]
    return order[np.searchsorted(np.sqrt(rising[1:] * rising[:-1]), period[sources])]


def approximate_odds(
    network: NetworkData,
    prior: LinkPrior,
    observations: Observations,
    fit: InputFit,
    fitted: Integers,
    references: Integers,
) -> Floats:
    """The log odds that each source explains some of what a fit to the ``fitted`` units left.

    The ``references`` are among those. A source that is like none of them gets infinite odds.
    """
    assert network.index
    cycles, sources = network.cycles, observations.sources
    places = np.searchsorted(fitted, references)
    nearest = nearest_in_period(cycles.mean_period, sources, references)
    series = _through_filter(fit.whitening.taps, fit.residual / np.float32(fit.variance))
    sums = network.index.sums(observations.start, observations.period, EDGES, series)
    products = (sums.T @ BIN_MODES)[sources]

    # Only the best measured axes are alike from one source to the next.
    axes = fit.statistics.rotation[places, :, -FREE_AXES:]
    score = np.empty((len(sources), FREE_AXES))
    for reference, own in enumerate(axes):
        score[nearest == reference] = products[nearest == reference] @ own
    spikes = np.diff(cycles.bounds)
    share = spikes[sources] / spikes[references][nearest]
    precision = fit.statistics.precision[places, -FREE_AXES:][nearest] * share[:, None]

    parts, classes, family, _ = prior.flattened(fit.variance / len(fit.residual))
    log_odds, unscaled = np.empty((len(classes), len(sources))), np.ones(len(sources))
    for number, shape in enumerate(prior.shapes()):
        own = Components(*(it[family == number] for it in parts))
        factors = pair_bayes_factors(precision, score, (shape @ axes)[nearest], own, unscaled)[0]
        log_odds[family == number] = factors + np.log(own.mass + 1e-300)[:, None]
    odds = np.exp(np.maximum(log_odds - log_odds.max(axis=0), -80), dtype=np.float32)
    ratio = np.log(cycles.mean_period[sources] / cycles.mean_period[references][nearest])
    unlike = (np.abs(ratio) > np.log(UNLIKE)) | (observations.period_ratio[sources] != 1)
    best = log_odds[classes > 0].max(axis=0) - log_odds[classes == 0].max(axis=0)
    summed = np.log((classes > 0) @ odds) - np.log((classes == 0) @ odds)
    return np.where(unlike, np.inf, np.where(best > 60, best, summed))


def _through_filter(taps: Floats, residual: Floats) -> Floats:
    """The series whose product with a regressor is that of the residual with it whitened."""
    series = taps[0] * residual
    for lag in range(1, len(taps)):
        series[:-lag] += taps[lag, lag:] * residual[lag:]
    return series
