"""The posterior of a regression whose coefficients change from part to part of a recording.

The state in each part is a constant plus some changes. A change has a direction among the
coefficients, and a Gaussian course in time. One linear system gives what a Kalman filter would give
after smoothing both ways. Unlike the filter, it also gives the evidence for any further change.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from hpcphase.arrays import Floats, Integers

UNSEEN = 0.05  # a mode's prior variance over that of its error
FREQUENCY = 0  # in place of a source


class PartSums(NamedTuple):
    gram: Floats  # (part, column, column), for noise of unit variance
    product: Floats  # (part, column)
    ridge: Floats  # (column,): the prior precision of each constant


class Change(NamedTuple):
    source: int
    direction: Floats  # (column,), of unit length
    factor: Floats  # (part, mode): its course is this times independent standard normals


class Information(NamedTuple):
    """The log likelihood of further amounts x is score · x - x · precision · x / 2."""

    precision: Floats
    score: Floats

    def posterior(self, factor: Floats) -> tuple[Floats, Floats]:
        """Their mean, and a root of their covariance, if the prior's root is this ``factor``."""
        root = factor @ np.linalg.inv(self._lower(factor)).T
        return root @ (self.score @ root), root

    def log_evidence(self, factor: Floats) -> float:
        """For that prior, against amounts of zero."""
        lower = self._lower(factor)
        white = np.linalg.solve(lower, self.score @ factor)
        return float(white @ white / 2 - np.log(np.diag(lower)).sum())

    def informed(self, factor: Floats) -> Floats:
        """The prior's root, less the modes that are too small for the data to see or to matter."""
        seen, modes = np.linalg.eigh(factor.T @ self.precision @ factor)
        factor, variance = (
            factor @ modes,
            np.sum((factor @ modes) ** 2, axis=0) / (1 + seen.clip(0)),
        )
        # Rounding sets an eigenvector's sign, and would then change the draws that follow.
        factor *= np.copysign(1, np.sqrt(np.arange(len(factor))) @ factor)
        return factor[:, (seen > UNSEEN) | (variance > UNSEEN * variance.sum() / 10)]

    def _lower(self, factor: Floats) -> Floats:
        return np.linalg.cholesky(factor.T @ self.precision @ factor + np.eye(factor.shape[1]))


@dataclass(frozen=True)
class Smoother:
    sums: PartSums
    changes: list[Change]
    directions: Floats  # (column, mode), with the modes of all the changes in turn
    factors: Floats  # (part, mode)
    root: Floats  # the inverse of the Cholesky factor of the precision of constants and modes
    mean: Floats

    @classmethod
    def of(cls, sums: PartSums, changes: list[Change]) -> "Smoother":
        parts, size = sums.product.shape
        factors = np.hstack([np.empty((parts, 0)), *(it.factor for it in changes)])
        distinct = np.array([it.direction for it in changes]).reshape(-1, size).T
        owner = np.repeat(np.arange(len(changes)), [it.factor.shape[1] for it in changes])
        along = sums.gram @ distinct
        precision = np.diag(np.append(sums.ridge, np.ones(len(owner))))
        precision[:size, :size] += sums.gram.sum(axis=0)
        between = distinct.T @ along
        for index, change in enumerate(changes):
            others = np.hstack([along[:, :, index], between[:, owner, index] * factors])
            precision[size + np.flatnonzero(owner == index)] += change.factor.T @ others
        root = lapack.dtrtri(np.linalg.cholesky(precision), lower=True)[0]
        of_modes = np.sum((sums.product @ distinct)[:, owner] * factors, axis=0)
        mean = root.T @ (root @ np.append(sums.product.sum(axis=0), of_modes))
        return cls(sums, changes, distinct[:, owner], factors, root, mean)

    def without(self, source: int) -> "Smoother":
        kept = [it for it in self.changes if it.source != source]
        return self if len(kept) == len(self.changes) else Smoother.of(self.sums, kept)

    def states(self, errors: Floats | None = None) -> Floats:
        """(part, column): the posterior mean, or the draw that standard normal ``errors`` give."""
        size, amounts = len(self.directions), self.mean
        amounts = amounts if errors is None else amounts + errors @ self.root
        return amounts[:size] + self.factors * amounts[size:] @ self.directions.T

    def courses(self) -> list[Floats]:
        """The posterior mean of each change's course."""
        ends = np.cumsum([len(self.directions), *(it.factor.shape[1] for it in self.changes)])
        modes = np.split(self.mean, ends)[1:-1]
        return [it.factor @ amounts for it, amounts in zip(self.changes, modes, strict=True)]

    def along(self, direction: Floats) -> tuple[Floats, Floats]:
        """(part,): the state's mean in a direction; and a root of its covariance."""
        modes = self.factors * (direction @ self.directions)
        rows = np.hstack([np.tile(direction, (len(modes), 1)), modes])
        return rows @ self.mean, rows @ self.root.T

    def information(self, directions: Floats, courses: Floats) -> Information:
        """Of each of the ``directions`` (column, d) times each of the ``courses`` (part, c).

        All that is in the model already is integrated out.
        """
        along = self.sums.gram @ directions
        return self._given_model(
            along, directions.T @ along, self.sums.product @ directions, courses
        )

    def information_of(self, columns: Integers, courses: Floats) -> Information:
        """The same, for directions that are single columns."""
        along = self.sums.gram[:, :, columns]
        return self._given_model(along, along[:, columns], self.sums.product[:, columns], courses)

    def _given_model(
        self, along: Floats, own: Floats, score: Floats, courses: Floats
    ) -> Information:
        count = own.shape[1] * courses.shape[1]
        cross = [
            np.hstack([it, it @ self.directions * self.factors]) for it in along.transpose(2, 0, 1)
        ]
        shared = np.hstack([it.T @ courses for it in cross])
        white = self.root @ shared
        precision = (own.transpose(1, 2, 0)[:, :, None] * courses.T) @ courses
        precision = precision.swapaxes(1, 2).reshape(count, count) - white.T @ white
        return Information(precision, (score.T @ courses).ravel() - self.mean @ shared)
