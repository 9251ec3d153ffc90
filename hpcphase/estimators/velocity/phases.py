"""The given phases of all the units, on one grid of short steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hpcphase.arrays import Complexes, Floats, Integers
from hpcphase.estimators.flow.steps import Steps
from hpcphase.estimators.shared.nuisances import LEAST_JITTER
from hpcphase.estimators.velocity import OWN_HARMONICS, steps_for
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.given import as_given, given_frequencies

STEPS_PER_TERM = 10


@dataclass(frozen=True)
class GivenPhases:
    """Units are numbered by their place in ``units``. Angles are radians."""

    units: Integers
    length: float  # of a step
    start: Floats  # (step,), on the clock of `Cycles`
    trial: Integers
    depth: Integers  # the steps that come before each with no break
    angle: Floats  # (unit, step), at the step's start
    advance: Floats  # (unit, step)

    @classmethod
    def of(cls, cycles: Cycles) -> Self | None:
        """The steps in which every unit has a phase, unless they are too few."""
        frequency = given_frequencies(cycles)
        if len(units := np.flatnonzero(np.isfinite(frequency))) < 2:
            return None
        assert cycles.sampled_phases
        duration = np.diff(cycles.sampled_phases.spans).sum() * cycles.sampled_phases.step
        length = duration / steps_for(duration * np.abs(frequency[units]).max() / (2 * np.pi))
        steps = Steps.of(as_given(cycles), units, length)
        kept = np.isfinite(steps.speed).all(axis=0)
        terms = 2 * (len(units) + OWN_HARMONICS)
        if kept.sum() < max(STEPS_PER_TERM * terms, duration / steps.length / 2):
            return None
        angle, speed = (it.compress(kept, axis=1) for it in (steps.angle, steps.speed))
        steps = Steps(steps.length, steps.start[kept], steps.trial[kept], angle, speed)
        advance = speed * steps.length
        timing = steps.length, steps.start, steps.trial, steps.depth
        return cls(units, *timing, angle - advance / 2, advance)

    def __len__(self) -> int:
        return len(self.start)

    def first(self, count: int) -> "GivenPhases":
        timing = self.start[:count], self.trial[:count], self.depth[:count]
        return GivenPhases(
            self.units, self.length, *timing, self.angle[:, :count], self.advance[:, :count]
        )

    @cached_property
    def mean_advance(self) -> Floats:
        return self.advance.mean(axis=1)

    @cached_property
    def usual_cycle(self) -> float:
        """In steps."""
        return float(2 * np.pi / np.median(np.abs(self.mean_advance)))

    @property
    def rounding(self) -> float:
        """The variance of a step that is put down to rounding."""
        return (2 * np.pi * LEAST_JITTER) ** 2 / self.usual_cycle

    def cycle(self, unit: int) -> float:
        """In steps. A unit that hardly turns is given a few of the usual cycles."""
        return 2 * np.pi / max(abs(self.mean_advance[unit]), np.pi / 2 / self.usual_cycle)

    @cached_property
    def phasors(self) -> Complexes:
        """exp(iφ) half way through each step, as the mean frequency foretells it.

        The true midpoint would hold half of the step's own noise.
        """
        return np.exp(1j * (self.angle + self.mean_advance[:, None] / 2))

    @cached_property
    def mean_phasors(self) -> Complexes:
        """(target, source): the mean of exp(i (φ_source - φ_target))."""
        return self.phasors.conj() @ self.phasors.T / len(self)

    def surplus(self, unit: int) -> Floats:
        """What it has gained on its mean frequency by the start of each step."""
        gain = self.advance[unit] - self.mean_advance[unit]
        return np.cumsum(gain) - gain

    def earlier(self, steps: float) -> Integers:
        """The step that lies so far before each, or else the first since a break."""
        return np.arange(len(self)) - np.minimum(self.depth, round(steps))


def harmonics_of(phasors: Complexes, harmonics: int) -> Floats:
    """(step, column) from (series, step): cos ψ and sin ψ of each series, then cos 2ψ, ..."""
    powers = np.empty((phasors.shape[1], harmonics, len(phasors)), complex)
    powers[:, 0] = phasors.T
    for order in range(1, harmonics):
        np.multiply(powers[:, order - 1], powers[:, 0], out=powers[:, order])
    return powers.reshape(len(powers), -1).view(float)


def slopes_of(columns: Floats, series: int) -> Floats:
    """The derivatives in ψ of `harmonics_of`."""
    waves = np.ascontiguousarray(columns).view(complex)
    return (waves * 1j * (1 + np.arange(waves.shape[1]) // series)).view(float)
