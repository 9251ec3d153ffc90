"""The few sources of a large network that a target is fitted against in full.

Screens of the residual alternate with short fits, as in Fan and Lv's (2008) iterated screening, so
a weak link shows once the strong ones are taken out.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.estimators.sparse import MOST_CANDIDATES
from hpcphase.estimators.sparse.autoregression import is_slight
from hpcphase.estimators.sparse.inputs import GibbsState, InputFit
from hpcphase.estimators.sparse.observations import NetworkData, Observations
from hpcphase.estimators.sparse.prior import LinkPrior
from hpcphase.estimators.sparse.screen import Screen

LEAST_ODDS = 0.01  # of an effect, for a source to be fitted
FEWEST_NEW = 16  # sources that a round may add
REFERENCES = 12  # sources that lend their precision to the screen
SAMPLE = 8  # sources that are fitted whatever the screen says of them
MOST_ROUNDS, SWEEPS = 8, 4
KEPT = 0.05  # the chance of an effect in a short fit, with which a source stays whatever its odds
SETTLED = 0.1  # the share of the residual that the untried sources may still promise to explain


class CandidateSources(NamedTuple):
    """Those that passed the screen, and a random sample of all, which stands for the rest."""

    sources: Integers
    stands_for: Floats  # (source,): one if it passed, and else its share of those that did not
    sampled: Flags  # (source,)

    @classmethod
    def all_of(cls, sources: Integers) -> "CandidateSources":
        return cls(sources, np.ones(len(sources)), np.ones(len(sources), bool))


def _by_period(period: Floats, size: int, rng: np.random.Generator) -> Integers:
    """One place from each of ``size`` equal strata, in order of period."""
    ranks = (np.arange(size) + rng.random(size)) * len(period) / size
    return np.argsort(period, kind="stable")[np.unique(ranks.astype(int))]


def find_candidates(
    network: NetworkData,
    prior: LinkPrior,
    advance: Callable[..., InputFit],
    observations: Observations,
    state: GibbsState,
    sample_size: int,
    rng: np.random.Generator,
) -> tuple[CandidateSources, GibbsState]:
    """With the chain's state on them. The sample takes no part in the search, so as to audit it."""
    sources, period = observations.sources, network.cycles.mean_period[observations.sources]
    references, sample = (_by_period(period, size, rng) for size in (REFERENCES, sample_size))
    screen = Screen(network, prior, observations, sources[references])

    def marked(places: Integers) -> Flags:
        flags = np.zeros(len(sources), bool)
        flags[places] = True
        return flags

    # A source that keeps in step is judged against the target's own past, which the screen lacks.
    in_step = marked(np.searchsorted(sources, [*observations.echo_delays]))
    passed = in_step | marked(np.searchsorted(sources, state.fitted))
    linked, seen, from_nothing = passed.copy(), marked(references), not len(state.fitted)
    for round_ in range(MOST_ROUNDS):
        tried = np.flatnonzero(passed | marked(references))
        part = replace(observations, sources=sources[tried])
        fit = advance(SWEEPS, part, state.on(part.sources), swaps=False)
        state, chance = fit.state, fit.draws[-1].link_chance.mean(axis=0)
        passed = in_step | marked(tried[(chance > KEPT) | state.effect.any(axis=1)])
        seen[tried] = True

        log_odds = np.where(passed, -np.inf, screen.log_odds(fit))
        ranked = np.flatnonzero(log_odds > np.log(LEAST_ODDS))
        ranked = ranked[np.argsort(-log_odds[ranked], kind="stable")]
        # More would show only if the noise fell further, or if its filter has absorbed a link.
        promised = 2 * log_odds[~seen & ~screen.unlike].clip(0).sum() / len(fit.residual)
        stale = not is_slight(fit.whitening.taps) and not linked[tried[chance > 0.5]].all()
        untried = (round_ == 0 and from_nothing) or np.any(screen.unlike & ~seen)
        linked[tried[chance > 0.5]] = True
        if (promised < SETTLED and not stale and not untried) or round_ == MOST_ROUNDS - 1:
            passed[ranked[:MOST_CANDIDATES]] = True
            break
        ranked = np.concatenate([ranked[~seen[ranked]], ranked[seen[ranked]]])
        room = max(FEWEST_NEW, 2 * passed.sum()) * 2 ** max(round_ - 1, 0)
        room += np.sum(screen.unlike & ~seen)
        passed[ranked[: min(room, MOST_CANDIDATES)]] = True

    sampled = marked(sample)
    stands_for = np.where(passed, 1, np.sum(~passed) / max(np.sum(sampled & ~passed), 1))
    chosen = passed | sampled
    candidates = CandidateSources(sources[chosen], stands_for[chosen], sampled[chosen])
    return candidates, state.on(candidates.sources)
