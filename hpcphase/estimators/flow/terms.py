"""Fourier terms in the phases: the cosine and the sine of n φ_target + m φ_source + ..."""

from dataclasses import dataclass
from itertools import combinations, product
from typing import Self

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers

NOBODY = 0  # in place of a source, since unit 0 is the target
# (n, m, l) of the terms in three phases. The last two complete those that like units keep slow.
TRIPLETS = [(n, 1, sign) for n in range(-2, 3) for sign in (1, -1)] + [(-1, 2, -1), (1, 1, -2)]


@dataclass(frozen=True)
class Terms:
    """Units are numbered as in `Steps`. Each term gives two columns, its cosine and its sine."""

    sources: Integers  # (term, 2)
    multiples: Integers  # (term, 3): of the target's phase, and of those two sources'

    @classmethod
    def listed(cls, rows: list[tuple[int, ...]]) -> Self:
        table = np.array(rows, int).reshape(-1, 5)
        return cls(table[:, :2], table[:, 2:])

    @classmethod
    def own(cls, order: int) -> Self:
        """In the target's phase alone."""
        return cls.listed([(NOBODY, NOBODY, n, 0, 0) for n in range(1, order + 1)])

    @classmethod
    def of_differences(cls, n_sources: int, harmonics: int) -> Self:
        each = product(range(1, n_sources + 1), range(1, harmonics + 1))
        return cls.listed([(source, NOBODY, -m, m, 0) for source, m in each])

    @classmethod
    def of_pairs(cls, n_sources: int, order: int) -> Self:
        each = product(range(1, n_sources + 1), range(1, order + 1), range(-order, order + 1))
        return cls.listed([(source, NOBODY, n, m, 0) for source, m, n in each])

    @classmethod
    def of_triplets(cls, n_sources: int) -> Self:
        each = product(combinations(range(1, n_sources + 1), 2), TRIPLETS)
        return cls.listed([(*pair, *multiples) for pair, multiples in each])

    def __len__(self) -> int:
        return len(self.sources)

    def __getitem__(self, which: Flags | Integers) -> "Terms":
        return Terms(self.sources[which], self.multiples[which])

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(*(np.vstack([vars(self)[it], vars(other)[it]]) for it in vars(self)))

    def of(self, source: int, second: int = NOBODY) -> Flags:
        return (self.sources[:, 0] == source) & (self.sources[:, 1] == second)

    @property
    def order(self) -> Integers:
        return np.abs(self.multiples).max(axis=1)

    @property
    def one_to_one(self) -> Flags:
        """The harmonics of a phase difference."""
        return (self.multiples[:, 0] == -self.multiples[:, 1]) & (self.multiples[:, 2] == 0)

    @property
    def harmonic(self) -> Integers:
        """Of the phase difference, or zero for any other term."""
        return self.multiples[:, 1] * self.one_to_one

    def lengths(self, coefficients: Floats) -> Floats:
        """(term,): the size of each, from the coefficients of all of a design's columns."""
        return np.hypot(*coefficients[1 : 1 + 2 * len(self)].reshape(-1, 2).T)

    def combine(self, values: Floats) -> Floats:
        """(term, ...) from (unit, ...): each term's angle from the phases, or its frequency."""
        matrix, each = np.zeros((len(self), len(values)), values.dtype), np.arange(len(self))
        for units, multiples in zip((0, *self.sources.T), self.multiples.T, strict=True):
            matrix[each, units] += multiples
        if not (unknown := np.isnan(values)).any():
            return matrix @ values
        return np.where(np.abs(matrix) @ unknown, np.nan, matrix @ np.where(unknown, 0, values))

    def waves(self, angle: Floats, gain: Floats, out: Floats | None = None) -> Floats:
        """(column, step). A source with no phase gives zeros."""
        out = np.empty((2 * len(self), angle.shape[1]), np.float32) if out is None else out
        combined = self.combine(np.nan_to_num(angle))
        np.cos(combined, out=out[0::2])
        np.sin(combined, out=out[1::2])
        out *= np.repeat(gain, 2).astype(np.float32)[:, None]
        gaps = np.flatnonzero(np.isnan(angle).any(axis=0))
        out[:, gaps] *= np.repeat(np.isfinite(self.combine(angle[:, gaps])), 2, axis=0)
        return out


def columns_of(which: Flags) -> Integers:
    """Where these terms are in a design, whose column 0 is the constant."""
    return (1 + 2 * np.flatnonzero(which)[:, None] + np.arange(2)).ravel()
