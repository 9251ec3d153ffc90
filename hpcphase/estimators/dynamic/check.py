"""A check of the methods that take coupling to be constant.

Following every pair would cost more than their fits do. So one cheap pass over all the pairs picks
the likeliest, and those are judged as `dynamic` judges them.
"""

import numpy as np
from scipy.special import chdtrc

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.estimators.circle_map.fit import typical_period
from hpcphase.estimators.dynamic.probability import change_probability
from hpcphase.estimators.dynamic.tracking import Tracking, terms_for
from hpcphase.estimators.flow.design import FlowDesign, can_resolve
from hpcphase.estimators.flow.link_tests import LinkJudge
from hpcphase.estimators.point_process.changes import evidence_of_change
from hpcphase.estimators.shared.windows import Windows
from hpcphase.phase.cycles import Cycles, is_unlike
from hpcphase.phase.parts import Parts
from hpcphase.phase.phased import IN_STEP, PhasedRecording
from hpcphase.results.edges import NetworkFit

SMALL_NETWORK = 3  # units
MOST_TARGETS, MOST_SOURCES, MOST_CHANGES = 8, 20, 2
FEWEST_CYCLES = 60
STRETCHES = 3, 8, 20  # the screen cuts the recording into so many
SCREEN = 1.0  # the number of pairs that would pass the screen by chance


def check_for_change(phased: PhasedRecording, fit: NetworkFit) -> Floats:
    """(edge,): `change_probability`, or NaN for a pair that the screen did not pick."""
    links = np.abs(np.nan_to_num(fit.matrix(fit.pairs["weight"] * fit.pairs["connected"])))
    fitted = np.isin(np.arange(fit.n_units), fit.targets)
    by_hazard = fit.own.get("hazard_model", np.zeros(fit.n_units, bool))
    pairs = len(fit.edge_target)
    evidence = _evidence_in_phases(phased, links, fitted & ~by_hazard, pairs)
    if (hazards := fitted & by_hazard).any():
        step = 2 * fit.network["lag"][0]
        evidence[hazards, :, 0] = evidence_of_change(phased.as_recorded, hazards, step)[hazards]
        evidence[hazards, :, 1] = 0  # there is no rival
    change, rival = evidence[fit.edge_target, fit.edge_source].T
    return change_probability(change, rival, pairs)


def _evidence_in_phases(
    phased: PhasedRecording, links: Floats, targets: Flags, pairs: int
) -> Floats:
    """(target, source, 2): the log Bayes factors of a change, and of its rivals."""
    cycles = phased.cycles
    units, evidence = cycles.rhythmic(), np.full((*links.shape, 2), np.nan)
    wanted = targets[units] & (cycles.counts()[units] >= FEWEST_CYCLES)
    if not wanted.any() or len(units) < 2:
        return evidence
    surprise = _screen(cycles)
    top = surprise.max(axis=1)
    picked = np.flatnonzero(wanted & ((top > np.log(pairs / SCREEN)) | _escapes_screen(phased)))
    if not len(picked):
        return evidence
    judge, parts = LinkJudge.of(cycles), Parts.of(cycles)
    for place in picked[np.argsort(-top[picked], kind="stable")[:MOST_TARGETS]]:
        # The strongest links come too, since one that is left out passes for a change in another.
        rank = np.maximum(_ranks(surprise[place]), _ranks(links[units[place], units]))
        rank[place] = -1
        sources = np.sort(np.argsort(-rank, kind="stable")[: min(MOST_SOURCES, len(units) - 1)])
        if can_resolve(cycles, chosen := units[np.append(place, sources)]):
            evidence[chosen[0], chosen[1:]] = _evidence_into(judge, parts, chosen)
    return evidence


def _escapes_screen(phased: PhasedRecording) -> bool:
    """Whether it is small, and has pairs in step or of unlike periods, which the screen misses."""
    if len(units := phased.cycles.rhythmic()) > SMALL_NETWORK:
        return False
    periods, locking = phased.cycles.mean_period[units], phased.locking[np.ix_(units, units)]
    return bool(is_unlike(periods.max() / periods.min()) or np.any(np.triu(locking, 1) > IN_STEP))


def _evidence_into(judge: LinkJudge, parts: Parts, units: Integers) -> Floats:
    cycles, plan = judge.cycles, judge.plan
    design = FlowDesign.of(cycles, units, terms_for(cycles, plan, units), plan.trials)
    return Tracking.of(design, parts, most=MOST_CHANGES).confirmed(judge, parts)[:, :2]


def _ranks(values: Floats) -> Floats:
    return np.argsort(np.argsort(values, kind="stable")) * (values > 0) + 0.5 * (values > 0)


def _screen(cycles: Cycles) -> Floats:
    """(target, source) of the rhythmic units: about -log p, that exp(iψ) acts alike throughout."""
    units, windows = cycles.rhythmic(), Windows.of(cycles, typical_period(cycles))
    phasors = np.nan_to_num(np.exp(2j * np.pi * windows.turns[units])).astype(np.complex64)
    advance = windows.advance[units]
    known = np.isfinite(advance)
    advance = np.nan_to_num(advance)
    advance -= known * (advance.sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]
    advance /= np.sqrt(np.mean(advance**2, axis=1, keepdims=True) * advance.shape[1]) + 1e-30
    surprise = np.zeros((len(units), len(units)), np.float32)
    for count in STRETCHES:
        total, power, square = np.zeros((3, *surprise.shape), np.complex64)
        kicks = np.array_split(advance * phasors.conj(), count, axis=1)
        for own, others in zip(kicks, np.array_split(phasors, count, axis=1), strict=True):
            pull = own @ others.T
            total, power, square = total + pull, power + pull * pull.conj(), square + pull**2
        # The scatter of the stretches' pulls about their mean, along the line where it is widest.
        widest = (power - total * total.conj() / count).real + np.abs(square - total**2 / count)
        chance = len(STRETCHES) * np.sqrt(count) * chdtrc(count - 1, count * np.maximum(widest, 0))
        surprise = np.maximum(surprise, -np.log(chance + 1e-300))
    np.fill_diagonal(surprise, 0)
    return surprise
