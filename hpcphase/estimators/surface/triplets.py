"""Terms in three phases, which no sum of two links can give (Kralemann et al. 2014)."""

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.estimators.flow.design import resolved_terms
from hpcphase.estimators.flow.least_squares import LeastSquares
from hpcphase.estimators.flow.link_tests import LinkJudge
from hpcphase.estimators.flow.steps import follows_cycle
from hpcphase.estimators.flow.terms import NOBODY, Terms, columns_of
from hpcphase.estimators.shared.significance import discoveries
from hpcphase.estimators.surface.direction import squared_strength
from hpcphase.phase.locking import IN_STEP
from hpcphase.results.edges import NetworkFit

TERMS_PER_CYCLE = 0.25, 1.0  # of a phase that follows only slow terms, and of one that follows more
LIKELY = 1e-3  # a p-value under which the links are tested beside the effect
SECOND_ORDER = 2.0  # two links of strengths a and b leave about a b / ω in three phases


def joint_terms(judge: LinkJudge, units: Integers) -> Terms:
    """If two of three units keep in step, a term in all three is one in two. Those are left out.

    So are all of them, if the target's cycles are too few.
    """
    cycles, target = judge.cycles, int(units[0])
    terms = resolved_terms(cycles, units, Terms.of_triplets(len(units) - 1))
    if len(terms) > TERMS_PER_CYCLE[follows_cycle(cycles, target)] * cycles.counts()[target]:
        return Terms.own(0)
    locking = np.nan_to_num(np.abs(judge.plan.phasor[np.ix_(units, units)]))
    first, second = terms.sources.T
    return terms[
        np.max([locking[0, first], locking[0, second], locking[first, second]], 0) <= IN_STEP
    ]


def judge_triplets(judge: LinkJudge, fit: LeastSquares) -> tuple[Variables, list[Floats]]:
    """The variables (source, unit), and the likely effects on each window."""
    design, effects = fit.regression.design, []
    p_value, strength = np.full((2, len(design.units) - 1, judge.cycles.n_units), np.nan)
    joint = design.terms.sources[design.terms.sources[:, 1] != NOBODY]
    for pair in np.unique(joint, axis=0):
        columns = columns_of(terms := design.terms.of(*pair))
        places = pair - 1, design.units[pair[::-1]]
        p_value[places] = _p_value(fit, terms)
        square, _ = squared_strength(fit.coefficients[columns], fit.covariance(columns))
        strength[places] = np.sqrt(max(square, 0))
        if p_value[places][0] < LIKELY:
            effects.append(judge.slow_effect(design, fit.part(terms)))
    return {"triplet_p_value": p_value, "triplet_strength": strength}, effects


def _p_value(fit: LeastSquares, terms: Flags) -> float:
    """Of all the terms together, or of the clearest, by Bonferroni's rule."""
    each = [fit.p_value(np.arange(len(terms)) == it) for it in np.flatnonzero(terms)]
    return min(2 * min(fit.p_value(terms), len(each) * min(each)), 1)


def decide_triplets(fit: NetworkFit, fdr: float) -> None:
    """At the false discovery rate, and larger than the links alone would make them."""
    p_value, target, source = fit.pairs["triplet_p_value"], fit.edge_target, fit.edge_source
    once = np.where(source[:, None] < np.arange(fit.n_units), p_value, np.nan)
    significant = p_value <= once.max(initial=-1, where=discoveries(once, fdr))
    linked = np.nan_to_num(fit.matrix(fit.pairs["strength"] * fit.pairs["connected"]))
    ours, theirs = linked[target, source][:, None], linked[target]
    # Both may act on the target, or one may act through the other.
    product = ours * theirs + ours * linked[source] + theirs * linked[:, source].T
    floor = SECOND_ORDER * product / np.abs(fit.own["frequency"][target, None])
    fit.pairs["triplet_connected"] = significant & (fit.pairs["triplet_strength"] > floor)
