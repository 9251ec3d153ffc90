"""A target's regression: whitened, and with each trial's level and the shared drive taken out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers, inplace_kernel, subroutine
from hpcphase.estimators.controls.foretold import AGES, foretold
from hpcphase.estimators.shared.nuisances import orthonormal
from hpcphase.estimators.sparse.observations import Observations
from hpcphase.estimators.sparse.products import TILE, dot, fill_gram
from hpcphase.phase.cycles import Cycles

# Given cycles and some sources: regressors (source, term, row), and firing rates (source, row).
Regressors = Callable[[Cycles, Observations, Integers], tuple[Floats, Floats]]

CHUNK = 20_000  # source-rows built at once, so that they stay in the cache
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


class Whitening(NamedTuple):
    """The noise filter, and the directions that are then taken out of every series."""

    taps: Floats
    trials: Integers
    level: Floats  # (row,), of unit norm in each trial
    covariates: Floats  # (covariate, row), orthonormal

    @classmethod
    def of(cls, observations: Observations, taps: Floats) -> "Whitening":
        level, trials = taps.sum(axis=0), observations.trials
        level /= np.repeat(np.sqrt(np.add.reduceat(level**2, trials[:-1])), np.diff(trials))
        plain = cls(taps, trials, level, np.empty((0, len(level)), np.float32))
        if not len(observations.covariates):
            return plain
        # Scaled alike first, so that none is taken for the rounding error of another.
        size = np.linalg.norm(observations.covariates, axis=1, keepdims=True) + 1e-300
        return plain._replace(covariates=orthonormal(plain(observations.covariates / size), 1e-7))

    def __call__(self, series: Floats) -> Floats:
        out = np.empty(series.shape, np.float32)
        _whiten(*self, series.astype(np.float32), out)
        return out


def build_design(
    cycles: Cycles,
    observations: Observations,
    whitening: Whitening,
    regressors: Regressors,
    sources: Integers,
    n_terms: int,
) -> Design:
    n_rows, response = len(observations.advance), whitening(observations.advance[None])[0]
    prepare = partial(_prepare, *whitening, response)
    terms = np.empty((len(sources), n_terms, n_rows), np.float32)
    gram = np.empty((len(sources), n_terms, n_terms))
    step = max(CHUNK // n_rows, 1)
    for first in range(0, len(sources), step):
        part = slice(first, first + step)
        raw, firing_rate = regressors(cycles, observations, sources[part])
        prepare(raw, firing_rate, terms[part], gram[part])
        for place, source in enumerate(sources[part].tolist()):
            if rivals := _rivals(cycles, observations, regressors, source, raw[place]):
                block, joined = terms[first + place], np.concatenate(rivals)[None]
                whitened, unused = np.empty_like(joined), np.empty((1, *2 * joined.shape[1:2]))
                prepare(joined, firing_rate[place : place + 1], whitened, unused)
                directions = orthonormal(whitened[0])
                block -= block @ directions.T @ directions
                gram[first + place] = block @ block.T
    nuisances = len(observations.trials) - 1 + len(whitening.covariates)
    return Design(response, terms, gram, max(n_rows - nuisances, 1))


def _rivals(
    cycles: Cycles, observations: Observations, regressors: Regressors, source: int, raw: Floats
) -> list[Floats]:
    """The regressors of the decoys that a source must outdo, each (term, row)."""
    rivals, own = [], np.array([source])
    if observations.in_step[source]:
        # The sum holds the source's own trial too. With no link, that trial is like any other in
        # the sum, so what the sum leaves of it has no mean effect, however few the decoys.
        others = map(observations.shifted, observations.trial_shifts)
        rivals.append(sum((regressors(cycles, it, own)[0][0] for it in others), raw))
    if observations.in_tempo[source]:
        rivals.append(regressors(foretold(cycles, own, AGES[-1]), observations, own)[0][0])
    return rivals


@subroutine
def _remove(direction: Floats, series: Floats) -> None:
    amount = dot(direction, series)
    for row in range(len(series)):
        series[row] -= amount * direction[row]


@inplace_kernel
def _filter(taps: Floats, series: Floats, out: Floats) -> None:
    for index in range(len(out)):
        for row in range(out.shape[1]):
            out[index, row] = 0
    for opening in range(0, series.shape[1], TILE):
        for index in range(len(series)):
            for lag in range(len(taps)):
                first, last = max(opening, lag), opening + TILE
                tap, after = taps[lag, first:last], out[index, first:last]
                before = series[index, first - lag :]
                for row in range(len(after)):
                    after[row] += tap[row] * before[row]


@inplace_kernel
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
    assert terms.flags.c_contiguous  # or its reshaping would be a copy
    whitening, rows = (taps, trials, level, covariates), (-1, len(response))
    whitened_firing_rate = np.empty_like(firing_rate)
    _whiten(*whitening, firing_rate, whitened_firing_rate)
    _whiten(*whitening, raw.reshape(rows), terms.reshape(rows))
    _finish(response, firing_rate, whitened_firing_rate, terms, gram)


@inplace_kernel
def _finish(
    response: Floats, firing_rate: Floats, whitened: Floats, terms: Floats, gram: Floats
) -> None:
    """Regress out each source's firing rate where that is called for, and fill ``gram``."""
    n_rows = len(response)
    scatter = np.sqrt(dot(response, response) / n_rows)
    for source in range(len(terms)):
        block, nuisance, firing = terms[source], whitened[source], 0
        for row in range(n_rows):
            firing += firing_rate[source, row] != 0
        norm = np.sqrt(dot(nuisance, nuisance))
        shared = abs(dot(nuisance, response)) > SHARED_RATE * scatter * norm
        silent = firing < (1 - OFTEN_SILENT) * n_rows
        if (shared or silent) and norm > 1e-4 * np.sqrt(n_rows):  # else it is constant
            for row in range(n_rows):
                nuisance[row] /= norm
            for term in range(len(block)):
                _remove(nuisance, block[term])
        fill_gram(block, gram[source])
