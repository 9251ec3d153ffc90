"""Which of a target's coefficients change, found by adding the change with the most evidence."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcphase.arrays import Flags, Floats
from hpcphase.estimators.dynamic.evidence import (
    TermEvidence,
    log_bayes_factor,
    standard_error,
    weigh_term,
)
from hpcphase.estimators.dynamic.priors import best_course, log_mean_exp
from hpcphase.estimators.dynamic.smoother import FREQUENCY, Change, PartSums, Smoother
from hpcphase.estimators.flow.terms import NOBODY, Terms, columns_of

WORTH_FITTING = 2.0  # a log Bayes factor
MOST_CHANGES = 12
CLEAR = 12.0  # a term's squared length in standard errors, which chance gives once in 400
LEAST_CHANGE = 0.05  # of the target's strongest term with a source


@dataclass(frozen=True)
class ChangeSearch:
    sums: PartSums
    terms: Terms
    n_sources: int

    def run(self, changes: list[Change]) -> tuple[Smoother, Floats]:
        """From some changes that are known. With each source's log Bayes factor for a change."""
        changes = self._refitted(changes)
        while True:
            smoother = Smoother.of(self.sums, changes)
            weighed = {it: self._weigh(smoother, it) for it in range(1, self.n_sources + 1)}
            evidence = {
                source: log_mean_exp(np.array([it.change for it in terms]))
                for source, terms in weighed.items()
                if terms
            }
            source = max(evidence, key=evidence.__getitem__, default=None)
            if source is None or evidence[source] < WORTH_FITTING or len(changes) >= MOST_CHANGES:
                break
            direction = max(weighed[source], key=lambda it: it.change).direction
            if not (added := self._fitted(smoother, source, direction)):
                break
            if len(grown := self._refitted([*changes, *added], spare_last=True)) <= len(changes):
                break
            changes = grown
        for source in {it.source for it in changes} - {FREQUENCY}:
            weighed[source] = self._weigh(smoother.without(source), source)
        factors = [log_bayes_factor(it) if it else np.nan for it in weighed.values()]
        return smoother, np.array(factors)

    def _refitted(self, changes: list[Change], *, spare_last: bool = False) -> list[Change]:
        """Each in turn, given the others. The frequency is always tried, and comes first."""
        links = [it for it in changes if it.source != FREQUENCY]
        constant = np.eye(1, self.sums.product.shape[1])[0]
        kept = self._fitted(Smoother.of(self.sums, links), FREQUENCY, constant)
        for index, change in enumerate(links[: len(links) - spare_last]):
            others = Smoother.of(self.sums, kept + links[index + 1 :])
            kept += self._fitted(others, change.source, change.direction)
        return kept + links[len(links) - spare_last :]

    def _fitted(self, others: Smoother, source: int, direction: Floats) -> list[Change]:
        """The change along about this direction, if the evidence is for one."""
        each_part = np.eye(len(self.sums.gram))
        information = others.information(direction[:, None], each_part)
        error = standard_error(others, np.flatnonzero(direction))
        evidence, factor = best_course(information, error)
        if evidence < 0:
            return []
        if source != FREQUENCY:
            precision = factor.T @ information.precision @ factor + np.eye(factor.shape[1])
            course = factor @ np.linalg.solve(precision, information.score @ factor)
            direction = self._turned(others, source, direction, course)
        return [Change(source, direction, factor)]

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
        each = columns_of(self.terms.of(source) & self._tested).reshape(-1, 2)
        return [weigh_term(smoother, columns, self._least_change) for columns in each]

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


def _squared_lengths(amounts: Floats, covariance: Floats) -> Floats:
    """(term,): of its cosine and its sine, in standard errors."""
    each = np.arange(len(amounts)).reshape(-1, 2)
    blocks, pairs = covariance[each[:, :, None], each[:, None]], amounts[each]
    return np.sum(np.linalg.solve(blocks, pairs[..., None])[..., 0] * pairs, axis=1)
