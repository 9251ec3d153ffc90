"""Which of a target's coefficients change, found by adding the change with the most evidence."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.estimators.dynamic.evidence import (
    TermEvidence,
    likely_sizes,
    weigh_link,
    weigh_term,
)
from hpcphase.estimators.dynamic.pooling import SharedCourse
from hpcphase.estimators.dynamic.priors import Course, best_course, log_mean
from hpcphase.estimators.dynamic.smoother import FREQUENCY, Change, PartSums, Smoother
from hpcphase.estimators.flow.terms import NOBODY, Terms, columns_of

WORTH_FITTING = 2.0  # a log Bayes factor
OUTDONE = 5.0  # a change whose rival has this much more log evidence is not fitted
CLEAR = 12.0  # a term's squared length in standard errors, which chance gives once in 400
LEAST_CHANGE = 0.05  # of the target's strongest term with a source


@dataclass(frozen=True)
class ChangeSearch:
    sums: PartSums
    terms: Terms
    n_sources: int
    shared: SharedCourse | None
    most_changes: int

    def run(self, changes: list[Change]) -> tuple[Smoother, Floats]:
        """From some changes that are known. With `weigh_link` of each source."""
        changes, sources = self._refitted(changes), range(1, self.n_sources + 1)
        smoother = first = Smoother.of(self.sums, changes)
        weighed = hopeful = {it: self._weigh(smoother, it) for it in sources}
        for _ in range(self.most_changes):
            evidence = {source: _promise(terms) for source, terms in hopeful.items()}
            if not (evidence := {k: it for k, it in evidence.items() if it > WORTH_FITTING}):
                break
            source = max(evidence, key=evidence.__getitem__)
            direction = max(hopeful[source], key=lambda it: it.change).direction
            if added := self._fitted(smoother, source, direction):
                changes = self._with_frequency([*changes, *added])
                smoother = Smoother.of(self.sums, changes)
            hopeful = {it: self._weigh(smoother, it) for it in evidence if added or it != source}
        if len(changes) > 2 and smoother is not first:
            smoother = Smoother.of(self.sums, self._refitted(changes))
        changing = {it.source for it in smoother.changes} - {FREQUENCY}
        for source in changing if smoother is first else sources:
            weighed[source] = self._weigh(smoother.without(source), source)
        return smoother, np.reshape([*map(weigh_link, weighed.values())], (-1, 3))

    def _with_frequency(self, changes: list[Change]) -> list[Change]:
        """With the frequency's course fitted afresh, if it has one."""
        links = [it for it in changes if it.source != FREQUENCY]
        constant = np.eye(1, self.sums.product.shape[1])[0]
        return self._fitted(Smoother.of(self.sums, links), FREQUENCY, constant) + links

    def _refitted(self, changes: list[Change]) -> list[Change]:
        """Each in turn, given the others."""
        changes = self._with_frequency(changes)
        for change in [it for it in changes if it.source != FREQUENCY]:
            others = [it for it in changes if it is not change]
            refitted = self._fitted(Smoother.of(self.sums, others), *change[:2])
            changes = others + refitted
        return changes

    def _fitted(self, others: Smoother, source: int, direction: Floats) -> list[Change]:
        """The change along about this direction, if the evidence is for one."""
        each_part = np.eye(len(self.sums.gram))
        information = others.information(direction[:, None], each_part)
        courses = [best_course(information, likely_sizes(others, np.flatnonzero(direction)))]
        if self.shared and source != FREQUENCY:
            courses += [Course(information.log_evidence(self.shared.factor), self.shared.factor)]
        evidence, factor = max(courses, key=lambda it: it.log_evidence)
        if evidence < 0:
            return []
        if source != FREQUENCY:
            direction = self._turned(others, source, direction, information.posterior(factor)[0])
        return [Change(source, direction, information.informed(factor))]

    def _turned(self, others: Smoother, source: int, direction: Floats, course: Floats) -> Floats:
        """The direction that fits the course best, among the terms that clearly follow it."""
        columns = columns_of(self.terms.of(source))
        precision, score = others.information_of(columns, course[:, None])
        covariance = np.linalg.inv(precision + np.eye(len(columns)))
        own = direction[columns]
        amounts = covariance @ (score + own)  # the prior keeps what the data cannot tell
        kept = _squared_lengths(amounts, covariance) > CLEAR
        amounts *= np.repeat(kept | (own.reshape(-1, 2) != 0).any(axis=1), 2)
        turned = np.zeros(len(direction))
        turned[columns] = amounts / np.linalg.norm(amounts)
        return turned

    def _weigh(self, smoother: Smoother, source: int) -> list[TermEvidence]:
        tested = self.terms.of(source) & self._tested
        offers = [self.shared if it == 1 else None for it in self.terms.harmonic[tested]]
        each = zip(columns_of(tested).reshape(-1, 2), offers, strict=True)
        return [weigh_term(smoother, columns, self._least_change, it) for columns, it in each]

    @cached_property
    def _steady(self) -> tuple[Floats, Flags]:
        """Each term's size if nothing changed, and whether that is clear of zero."""
        smoother, columns = Smoother.of(self.sums, []), slice(1, 1 + 2 * len(self.terms))
        root, mean = smoother.root[:, columns], smoother.mean[columns]
        return np.hypot(mean[0::2], mean[1::2]), _squared_lengths(mean, root.T @ root) > CLEAR

    @cached_property
    def _tested(self) -> Flags:
        return (self.terms.order == 1) | self._steady[1]

    @cached_property
    def _least_change(self) -> float:
        size, clear = self._steady
        return LEAST_CHANGE * size.max(initial=0, where=clear & ~self.terms.of(NOBODY))


def _promise(terms: list[TermEvidence]) -> float:
    """The log Bayes factor of a link's change against constancy, unless a rival is far better."""
    kept = [it.change if it.change > it.rival - OUTDONE else -1e9 for it in terms]
    return log_mean(np.array(kept)) if kept else -np.inf


def _squared_lengths(amounts: Floats, covariance: Floats) -> Floats:
    """(term,): of its cosine and its sine, in standard errors."""
    each = np.arange(len(amounts)).reshape(-1, 2)
    blocks, pairs = covariance[each[:, :, None], each[:, None]], amounts[each]
    return np.sum(np.linalg.solve(blocks, pairs[..., None])[..., 0] * pairs, axis=1)
