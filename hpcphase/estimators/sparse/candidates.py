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
from hpcphase.estimators.sparse.inputs import GibbsState, InputFit
from hpcphase.estimators.sparse.observations import Observations

LEAST_ODDS = 0.01  # of an effect, for a source to be fitted
FEWEST_NEW = 16  # sources that a round may add
REFERENCES = 12  # sources that lend their precision to the screen
MOST_ROUNDS, SWEEPS = 8, 4

# Given a fit, the units in it, and some of those as references: each source's log odds.
Screen = Callable[[InputFit, Integers, Integers], Floats]


class Candidates(NamedTuple):
    """Those that passed the screen, and a random sample of all, which stands for the rest."""

    sources: Integers
    stands_for: Floats  # (source,): one if it passed, and else its share of those that did not
    sampled: Flags  # (source,)

    @classmethod
    def all_of(cls, sources: Integers) -> "Candidates":
        return cls(sources, np.ones(len(sources)), np.ones(len(sources), bool))


def sample_by_period(period: Floats, size: int, rng: np.random.Generator) -> Integers:
    """One place from each of ``size`` equal strata, in order of period."""
    ranks = (np.arange(size) + rng.random(size)) * len(period) / size
    return np.argsort(period, kind="stable")[np.unique(ranks.astype(int))]


def find_candidates(
    advance: Callable[..., InputFit],
    screen: Screen,
    observations: Observations,
    state: GibbsState,
    sample: Integers,
) -> tuple[Candidates, GibbsState]:
    """With the chain's state on them. The ``sample`` is of places among the sources."""
    sources, places = observations.sources, np.arange(len(observations.sources))
    references = sample[np.linspace(0, len(sample) - 1, REFERENCES).round().astype(int)]
    # A source that keeps in step is judged against the target's own past, which the screen lacks.
    passed = np.isin(sources, [*observations.echo_delays, *state.fitted])
    linked = np.isin(sources, state.fitted)
    for round_ in range(MOST_ROUNDS):
        tried = passed | np.isin(places, references)
        part = replace(observations, sources=sources[tried])
        fit = advance(SWEEPS, part, state.on(part.sources))
        state, chance = fit.state, np.zeros(len(sources))
        chance[tried] = np.mean([it.link_chance.mean(axis=0) for it in fit.draws], axis=0)
        odds = screen(fit, part.sources, sources[references])

        kept = np.isin(sources, [*observations.echo_delays, *state.fitted]) | (chance > 0.05)
        room = min(max(FEWEST_NEW, 2 * kept.sum()) * 2 ** max(round_ - 2, 0), MOST_CANDIDATES)
        ranked = np.flatnonzero((odds > np.log(LEAST_ODDS)) & ~kept)
        ranked = ranked[np.argsort(-odds[ranked], kind="stable")]
        found = np.any((chance > 0.5) & ~linked)
        linked |= chance > 0.5
        passed = kept
        if settled := not found and (round_ > 0 or linked.any()):
            room = MOST_CANDIDATES
        passed[ranked[:room]] = True
        if settled:
            break

    sampled = np.isin(places, sample)
    stands_for = np.where(passed, 1, np.sum(~passed) / max(np.sum(sampled & ~passed), 1))
    chosen = passed | sampled
    candidates = Candidates(sources[chosen], stands_for[chosen], sampled[chosen])
    return candidates, state.on(candidates.sources)
