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

ORDERS = 1, 2, 3, 5, 7, 10
FIRST_ORDER = 3
MOST_COLUMNS, COLUMNS_PER_CYCLE = 700, 1.0


class OrderedFit(NamedTuple):
    fit: LeastSquares
    kept: Floats  # (term,): see `Shrinkage`
    orders: Integers  # (source,)


def fit_by_evidence(judge: LinkJudge, units: Integers, joint: Terms) -> OrderedFit:
    """``joint`` are any terms in three phases."""
    cycles, count = judge.cycles, len(units) - 1
    most = min(MOST_COLUMNS, COLUMNS_PER_CYCLE * cycles.counts()[units[0]])

    def terms_of(order: int) -> Terms:
        return resolved_terms(cycles, units, Terms.own(order) + Terms.of_pairs(count, order))

    affordable = [it for it in ORDERS if it == 1 or 2 * len(terms_of(it)) <= most]
    for order in (it for it in affordable if it >= min(FIRST_ORDER, affordable[-1])):
        design = FlowDesign.of(cycles, units, terms_of(order) + joint, judge.plan.trials)
        fit = LeastSquares.of(SpeedRegression.of(design))
        kept, orders = np.zeros(len(design.terms)), np.zeros(1 + count, int)
        for first, second in np.unique(design.terms.sources, axis=0).tolist():
            group = design.terms.of(first, second)
            kept[group], best = shrinkage(fit, group)
            orders[first] = best if second == NOBODY else orders[first]
        if orders.max() < order:
            break
    return OrderedFit(fit, kept, orders[1:])
