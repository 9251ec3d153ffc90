"""Which pairs keep in step: the mean of exp(iψ), with ψ = φ_source - φ_target."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from hpcphase.arrays import Complexes, Floats, Integers
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.interpolation import BLOCK, phasors_at

IN_STEP = 0.5  # the phase-locking value above which a pair counts as keeping in step
LEAST_OVERLAP = 15  # samples. A pair with fewer has no mean, which is NaN.
MOST_FOR_MATRIX, PARTNERS = 1024, 128  # units; and with more, the partners kept for each
TILE = 512  # units


@dataclass(frozen=True)
class Locking:
    """Each unit's most locked partners, in memory that grows with the units and not the pairs."""

    cycles: Cycles
    partners: Integers  # (target, partner), in no order. Up to `MOST_FOR_MATRIX`, every unit.
    phasors: Complexes  # (target, partner); a unit is among its own partners
    n_in_step: Integers  # (unit,): how many others it keeps in step with, partners or not
    n_apart: Integers  # (unit,): how many of the rhythmic units it hardly overlaps, if it is one

    @staticmethod
    def of(cycles: Cycles) -> "Locking":
        """Found once for each `Cycles`."""
        return cycles.derived(_survey)

    def share_with(self, alike: Cycles) -> None:
        """Let it stand for the same cycles on another clock."""
        alike.derived(_survey, replace(self, cycles=replace(alike)))

    @property
    def is_complete(self) -> bool:
        return self.partners.shape[1] == self.cycles.n_units

    def values(self, target: int, *, exact_above: float = 1.0) -> Floats:
        """(unit,): the phase-locking values with the other units, and zero where there is none.

        Those beyond the partners may be given as zero, unless they are over ``exact_above``.
        """
        values = np.zeros(self.cycles.n_units)
        values[self.partners[target]] = kept = np.nan_to_num(np.abs(self.phasors[target]))
        if not self.is_complete and kept.min() > exact_above and exact_above < 1:
            values[:] = np.nan_to_num(np.abs(self.row(target)))
        values[target] = 0
        return values

    def row(self, target: int) -> Complexes:
        return self.rows(np.array([target]))[0]

    def rows(self, targets: Integers) -> Complexes:
        """(target, source). Beyond `MOST_FOR_MATRIX` units, a call takes a pass over all phases."""
        if self.is_complete:
            return self.phasors[targets]
        return _means(self._samples[targets], self._samples)

    def at(self, targets: Integers, sources: Integers) -> Complexes:
        """(edge,). Beyond `MOST_FOR_MATRIX` units, each takes a pass over its pair's phases."""
        if self.is_complete:
            return self.phasors[targets, sources]
        units, place = np.unique([targets, sources], return_inverse=True)
        samples, (row, column) = _samples(self.cycles, units), place.reshape(2, -1)
        order, means = np.argsort(row, kind="stable"), np.empty(len(row), complex)
        for edges in np.split(order, np.flatnonzero(np.diff(row[order])) + 1) if len(row) else ():
            means[edges] = _means(samples[row[edges[:1]]], samples[column[edges]])[0]
        return means

    @cached_property
    def matrix(self) -> Complexes:
        """(target, source), for a dense result."""
        return self.phasors if self.is_complete else _matrix(self.cycles)

    @cached_property
    def _samples(self) -> Complexes:
        return _samples(self.cycles, np.arange(self.cycles.n_units))


def _survey(cycles: Cycles) -> Locking:
    count, rhythmic = cycles.n_units, cycles.rhythmic()
    units, (in_step, apart) = np.arange(count, dtype=np.int32), np.zeros((2, count), int)
    if complete := count <= MOST_FOR_MATRIX:
        partners, phasors = np.tile(units, (count, 1)), np.full((count, count), np.nan, complex)
    else:  # until better ones come, a unit's partner is itself
        partners = np.tile(units[:, None], PARTNERS)
        phasors = np.full((count, PARTNERS), np.nan, complex)
    for targets, sources, means in _tiles(cycles, rhythmic):
        values, others = np.abs(means), targets[:, None] != sources
        in_step[targets] += np.sum((values > IN_STEP) & others, axis=1)
        apart[targets] += np.sum(np.isnan(values) & others, axis=1)
        if complete:
            phasors[np.ix_(targets, sources)] = means
            continue
        # NaN is sorted last.
        best = np.argpartition(-np.hstack([np.abs(phasors[targets]), values]), PARTNERS - 1)
        named = np.hstack([partners[targets], np.broadcast_to(sources, means.shape)])
        partners[targets] = np.take_along_axis(named, best[:, :PARTNERS], axis=1)
        joined = np.hstack([phasors[targets], means])
        phasors[targets] = np.take_along_axis(joined, best[:, :PARTNERS], axis=1)
    # A copy of the cycles, so that they and what is derived from them do not hold each other.
    return Locking(replace(cycles), partners, phasors, in_step, apart)


def _matrix(cycles: Cycles) -> Complexes:
    matrix = np.full((cycles.n_units, cycles.n_units), np.nan, complex)
    for targets, sources, means in _tiles(cycles, cycles.rhythmic()):
        matrix[np.ix_(targets, sources)] = means
    return matrix


def _tiles(cycles: Cycles, units: Integers) -> Iterator[tuple[Integers, Integers, Complexes]]:
    """Targets, sources and their means. A tile gives its mirror image, which halves the work."""
    samples = _samples(cycles, units)
    tiles = [slice(first, first + TILE) for first in range(0, len(units), TILE)]
    for rows, columns in combinations_with_replacement(tiles, 2):
        means = _means(samples[rows], samples[columns])
        yield units[rows], units[columns], means
        if rows != columns:
            yield units[columns], units[rows], means.conj().T


def _samples(cycles: Cycles, units: Integers) -> Complexes:
    """(unit, time): exp(iφ), or zero where it is unknown or the unit is not rhythmic."""
    samples = phasors_at(cycles, units, cycles.sample_times())
    samples[~np.isin(units, cycles.rhythmic())] = 0
    return samples


def _means(targets: Complexes, sources: Complexes) -> Complexes:
    """(target, source). Single precision is enough for the sum over one block of times."""
    total = np.zeros((len(targets), len(sources)), complex)
    overlap = np.zeros(total.shape)
    for first in range(0, targets.shape[1], BLOCK):
        own, others = targets[:, first : first + BLOCK], sources[:, first : first + BLOCK]
        total += own.conj() @ others.T
        # Only the times at which some target has no phase need a product.
        lost, known = own == 0, others != 0
        gaps = lost.any(axis=0)
        missed = lost[:, gaps].astype(np.float32) @ known[:, gaps].astype(np.float32).T
        overlap += np.count_nonzero(known, axis=1) - missed
    total *= 1 / np.where(overlap >= LEAST_OVERLAP, overlap, np.nan)
    return total
