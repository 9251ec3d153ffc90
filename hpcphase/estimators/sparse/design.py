"""A target's regression: whitened, and with each trial's level and the shared drive taken out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcphase.arrays import Floats, Integers, kernel
from hpcphase.estimators.sparse.observations import Observations

# Given some sources: their regressors (source, term, row), and their firing rates (source, row).
Regressors = Callable[[Integers], tuple[Floats, Floats]]

CHUNK = 20_000  # source-rows built at once, so that they stay in the cache
TILE = 1024  # rows filtered at once, so that their taps do too
# A source's firing rate is regressed out if it follows the target's by this many standard errors,
SHARED_RATE = 3.5
# or if it is silent this often, since it may have been firing unseen.
OFTEN_SILENT = 0.05


@dataclass(frozen=True)
class Design:
    response: Floats  # (row,)
    terms: Floats  # (source, term, row)
    gram: Floats  # (source, term, term)
    freedom: int  # the rows, less the levels and covariates


def build_design(
    observations: Observations,
    taps: Floats,
    regressors: Regressors,
    sources: Integers,
    n_terms: int,
) -> Design:
    n_rows = len(observations.advance)
    level = taps.sum(axis=0)
    level /= np.repeat(
        np.sqrt(np.add.reduceat(level**2, observations.trials[:-1])), np.diff(observations.trials)
    )

    def whiten(series: Floats, covariates: Floats) -> Floats:
        out = np.empty(series.shape, np.float32)
        _whiten(taps, observations.trials, level, covariates, series.astype(np.float32), out)
        return out

    covariates = np.empty((0, n_rows), np.float32)
    if len(observations.covariates):
        _, size, rows = np.linalg.svd(
            whiten(observations.covariates, covariates), full_matrices=False
        )
        covariates = rows[size > 1e-3 * size[0]]
    response = whiten(observations.advance[None], covariates)[0]

    terms = np.empty((len(sources), n_terms, n_rows), np.float32)
    gram = np.empty((len(sources), n_terms, n_terms))
    step = max(CHUNK // n_rows, 1)
    for first in range(0, len(sources), step):
        part = slice(first, first + step)
        raw, firing_rate = regressors(sources[part])
        _prepare(
            taps,
            observations.trials,
            level,
            covariates,
            response,
            raw,
            firing_rate,
            terms[part],
            gram[part],
        )
    return Design(
        response, terms, gram, max(n_rows - len(observations.trials) + 1 - len(covariates), 1)
    )


@kernel
def _dot(first: Floats, second: Floats) -> float:
    total = np.float32(0)
    for row in range(len(first)):
        total += first[row] * second[row]
    return total  # type: ignore[return-value]


@kernel
def _remove(direction: Floats, series: Floats) -> None:
    amount = _dot(direction, series)
    for row in range(len(series)):
        series[row] -= amount * direction[row]


@kernel
def _filter(taps: Floats, series: Floats, out: Floats) -> None:
    out[:] = 0
    for opening in range(0, series.shape[1], TILE):
        for index in range(len(series)):
            for lag in range(len(taps)):
                first, last = max(opening, lag), opening + TILE
                tap, after = taps[lag, first:last], out[index, first:last]
                before = series[index, first - lag :]
                for row in range(len(after)):
                    after[row] += tap[row] * before[row]


@kernel
def _whiten(
    taps: Floats, trials: Integers, level: Floats, covariates: Floats, series: Floats, out: Floats
) -> None:
    _filter(taps, series, out)
    for index in range(len(series)):
        after = out[index]
        for trial in range(len(trials) - 1):
            first, last = trials[trial], trials[trial + 1]
            _remove(level[first:last], after[first:last])
        for covariate in range(len(covariates)):
            _remove(covariates[covariate], after)


@kernel
def _prepare(
    taps: Floats,
    trials: Integers,
    level: Floats,
    covariates: Floats,
    response: Floats,
    raw: Floats,
    firing_rate: Floats,
    terms: Floats,
    gram: Floats,
) -> None:
    n_rows = len(response)
    whitened_firing_rate = np.empty_like(firing_rate)
    _whiten(taps, trials, level, covariates, firing_rate, whitened_firing_rate)
    scatter = np.sqrt(_dot(response, response) / n_rows)
    for source in range(len(raw)):
        block, nuisance = terms[source], whitened_firing_rate[source]
        _whiten(taps, trials, level, covariates, raw[source], block)
        norm = np.sqrt(_dot(nuisance, nuisance))
        shared = abs(_dot(nuisance, response)) > SHARED_RATE * scatter * norm
        silent = np.count_nonzero(firing_rate[source]) < (1 - OFTEN_SILENT) * n_rows
        if (shared or silent) and norm > 1e-4 * np.sqrt(n_rows):  # else it is constant
            for row in range(n_rows):
                nuisance[row] /= norm
            for term in range(len(block)):
                _remove(nuisance, block[term])
        gram[source] = np.dot(block, block.T)
