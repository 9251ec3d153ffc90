"""One target's fit, at a higher order for as long as the evidence keeps the highest terms."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.flow.design import FlowDesign, resolved_terms
from hpcphase.estimators.flow.least_squares import LeastSquares
from hpcphase.estimators.flow.link_tests import LinkJudge
from hpcphase.estimators.flow.regression import SpeedRegression
from hpcphase.estimators.flow.terms import NOBODY, Terms
from hpcphase.estimators.surface.shrinkage import shrinkage

NEXT_ORDER = {1: 2, 2: 3, 3: 5, 5: 7, 7: 10}
FIRST_ORDERS = 3, 2, 1  # the first that the cycles allow
MOST_COLUMNS, COLUMNS_PER_CYCLE = 700, 1.0
KEPT = 0.5  # of a term, for it to count toward the order


class OrderedFit(NamedTuple):
    fit: LeastSquares
    kept: Floats  # (term,): its `shrinkage`
    orders: Integers  # (source,)


def fit_by_evidence(judge: LinkJudge, units: Integers, joint: Terms) -> OrderedFit:
    """``joint`` are any terms in three phases."""
    most = min(MOST_COLUMNS, COLUMNS_PER_CYCLE * judge.cycles.counts()[units[0]])
    highest = max(NEXT_ORDER.values())
    every = Terms.own(highest) + Terms.of_pairs(len(units) - 1, highest)
    every = resolved_terms(judge.cycles, units, every)

    def within(orders: Integers) -> Terms:
        """There is an order for the target's own terms, and one for each source."""
        return every[every.order <= orders[every.sources[:, 0]]]

    starts = (np.full(len(units), it) for it in FIRST_ORDERS)
    tried = next(it for it in starts if it[0] == 1 or 2 * len(within(it)) <= most)
    while True:
        design = FlowDesign.of(judge.cycles, units, within(tried) + joint, judge.plan.trials)
        fit, terms = LeastSquares.of(SpeedRegression.of(design)), design.terms
        kept, found = np.zeros(len(terms)), np.zeros(len(units), int)
        for sources in np.unique(terms.sources, axis=0):
            group = terms.of(*sources)
            kept[group] = shrinkage(fit, group)
        counted = (kept > KEPT) & (terms.sources[:, 1] == NOBODY)
        np.maximum.at(found, terms.sources[counted, 0], terms.order[counted])
        higher = np.where(found < tried, tried, [NEXT_ORDER.get(it, it) for it in tried.tolist()])
        if not len(within(tried)) < len(within(higher)) <= most / 2:
            return OrderedFit(fit, kept, found[1:])
        tried = higher
