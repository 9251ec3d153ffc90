"""One target's coefficients, followed through the parts of a recording."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.dynamic import TWO_PHASE_ORDERS
from hpcphase.estimators.dynamic.search import ChangeSearch
from hpcphase.estimators.dynamic.smoother import Change, PartSums, Smoother
from hpcphase.estimators.flow.design import FlowDesign
from hpcphase.estimators.flow.regression import SpeedRegression, plain_residual
from hpcphase.estimators.flow.terms import Terms
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.parts import Parts
from hpcphase.phase.phased import IN_STEP

OWN_ORDER, MOST_HARMONICS, CYCLES_PER_TERM = 2, 3, 30
PSEUDO_STEPS = 60  # that have the usual noise, when a part's own is judged
NOTHING_CHANGES, MOST_ODDS = 0.9, 0.05  # a prior probability; and the most odds for one link


def terms_for(cycles: Cycles, plan: DecoyPlan, units: Integers) -> Terms:
    """The harmonics of each phase difference. A small network also gets terms in both phases."""
    target, count = int(units[0]), len(units) - 1
    affordable = cycles.counts()[target] // (CYCLES_PER_TERM * max(count, 1))
    terms = Terms.of_differences(count, int(np.clip(affordable, 1, MOST_HARMONICS)))
    order = max((it for most, it in TWO_PHASE_ORDERS.items() if len(units) <= most), default=0)
    others = Terms.of_pairs(count, order)
    # In step, these can hardly be told from the terms in the target's own phase.
    others = others[
        ~others.one_to_one & (plan.locking(target)[units[others.sources[:, 0]]] <= IN_STEP)
    ]
    return terms + others + Terms.own(OWN_ORDER)


@dataclass(frozen=True)
class Tracking:
    regression: SpeedRegression
    edges: Integers  # of the parts, among the steps
    smoother: Smoother
    log_bayes_factor: Floats  # (source,): for a change

    @classmethod
    def of(cls, design: FlowDesign, parts: Parts) -> Self:
        """A change passes for slow noise at first, so the noise is judged again without it."""
        edges, residual = parts.edges(design.steps.middle), plain_residual(design)
        changes: list[Change] = []
        for _ in range(2):
            regression = SpeedRegression.of(design, residual)
            sums = _part_sums(regression, edges, regression.whitened(residual))
            search = ChangeSearch(sums, design.terms, len(design.units) - 1)
            tracking = cls(regression, edges, *search.run(changes))
            if not (changes := tracking.smoother.changes):
                break
            residual = (
                design.speed - design.speed.mean() - tracking.effect(tracking.smoother.states())
            )
            residual *= np.sqrt(len(residual) / max(len(residual) - len(design.columns), 1))
        return tracking

    def effect(self, states: Floats) -> Floats:
        """(step,): what coefficients (part, column) add to the speed."""
        columns = np.split(self.regression.design.columns, self.edges[1:-1], axis=1)
        return np.concatenate([*map(np.matmul, states.astype(np.float32), columns)])

    def changing_effects(self) -> list[Floats]:
        """What each change adds to the speed."""
        smoother, effects = self.smoother, []
        first = len(smoother.directions)
        for change in smoother.changes:
            modes = smoother.mean[first : (first := first + change.factor.shape[1])]
            effects.append(self.effect(np.outer(change.factor @ modes, change.direction)))
        return effects


def _part_sums(regression: SpeedRegression, edges: Integers, innovation: Floats) -> PartSums:
    """Each part counts by its own noise, which a drug or a fading signal may change."""
    gram, product = regression.sums(edges)
    power = np.diff(np.append(0, np.cumsum(innovation**2))[edges])
    near = [np.convolve(it, np.ones(5))[2:-2] + PSEUDO_STEPS for it in (power, np.diff(edges))]
    variance = np.maximum(near[0] / near[1], 1)
    ridge = float(regression.design.speed.mean() ** -2)
    return PartSums(gram / variance[:, None, None], product / variance[:, None], ridge)


def change_probability(log_bayes_factor: Floats, pairs: int) -> Floats:
    """The more pairs there are, the less likely is each. But where some change, others may."""
    factor, changed = np.exp(log_bayes_factor.clip(-600, 600)), 0.0
    for _ in range(5):
        odds = factor * min((1 / NOTHING_CHANGES - 1 + changed) / pairs, MOST_ODDS)
        probability = odds / (1 + odds)
        changed = float(np.sum(probability, where=probability > 0.5))
    return probability
