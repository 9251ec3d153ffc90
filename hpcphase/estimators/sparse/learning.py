"""Learning the prior and the null from the pilot targets, by stochastic EM."""

from functools import partial
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.estimators.sparse.inputs import GibbsState
from hpcphase.estimators.sparse.leaks import LeakModel
from hpcphase.estimators.sparse.observations import NetworkData
from hpcphase.estimators.sparse.pooling import pool
from hpcphase.estimators.sparse.prior import LinkPrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics
from hpcphase.estimators.sparse.target import GibbsTask, gather_decoys, gather_statistics
from hpcphase.execution.task_map import TaskMap

MOST_FAMILIES = 6
PILOT_SAMPLE = 64  # sources of each target that stand for those which the screen drops
SHORT = 400  # cycles. With fewer, sources are hard to tell apart, and the prior needs more rounds.


class Learnt(NamedTuple):
    prior: LinkPrior
    leaks: LeakModel
    decoy_probability: Floats  # of a link, for each shifted source
    states: dict[int, GibbsState]
    rounds: int


def learn_prior(
    network: NetworkData, pilot: list[int], length: int, seed: int, map_tasks: TaskMap
) -> Learnt:
    rounds, plain_rounds = (12, 4) if length < SHORT else (5, 0)
    sweeps = int(np.clip(2400 // length, 8, 24))
    prior, states = LinkPrior.before_data(), dict[int, GibbsState]()
    for round_ in range(rounds):
        # At first there is one family and no noise filter, since those could absorb unfound links.
        plain, last = round_ < plain_rounds, round_ == rounds - 1
        task = partial(GibbsTask, sweeps=sweeps, memory=not plain, sample=PILOT_SAMPLE)
        tasks = [task(unit, (seed, round_), prior, states.get(unit)) for unit in pilot]
        stage = f"Learning shapes, round {round_ + 1} of {rounds}"
        answers = map_tasks(
            gather_decoys if last else gather_statistics, network, tasks, stage=stage
        )
        states = {unit: answer[0] for unit, answer in zip(pilot, answers, strict=True)}
        statistics = SufficientStatistics.join([answer[1] for answer in answers])
        prior = pool(statistics, prior, 1 if plain else 0 if last else MOST_FAMILIES)
    decoys = SufficientStatistics.join([answer[2] for answer in answers]).effects(prior)
    leaks = LeakModel.of(statistics.effects(prior), decoys.size)
    return Learnt(prior, leaks, leaks.probability(decoys), states, rounds)
