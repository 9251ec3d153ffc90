"""What every target needs to know of a recording to make its decoys."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Complexes, Flags, Floats, Integers, Variables
from hpcphase.estimators.controls.trials import TrialAlignment
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.locking import IN_STEP, Locking


@dataclass(frozen=True)
class DecoyPlan:
    trials: TrialAlignment
    cycles: Cycles

    @classmethod
    def of(cls, cycles: Cycles) -> Self:
        """Its parts are found once for each `Cycles`, and here, so that no worker repeats them."""
        Locking.of(cycles)
        return cls(cycles.derived(TrialAlignment.of), cycles)

    @property
    def pairs(self) -> Locking:
        return Locking.of(self.cycles)

    @property
    def phasor(self) -> Complexes:
        """(target, source): the mean of exp(iψ). For some edges, `pairs.at` needs no matrix."""
        return self.pairs.matrix

    def locking(self, target: int) -> Floats:
        """(unit,): the phase-locking values of the target's most locked partners; else zero."""
        return self.pairs.values(target)

    def in_step(self, target: int, units: Integers) -> Flags:
        """Which of these keep in step with the target, which itself does not count."""
        return self.pairs.values(target, exact_above=IN_STEP)[units] > IN_STEP

    def in_tempo(self, target: int, levels: int) -> Flags:
        """The sources that keep in step with a target that has a mean frequency for each trial.

        Each such mean holds some of the target's noise, which then passes for attraction. A source
        that is far steadier than the target is left out: it has no noise of its own to go by.
        """
        level = 2 / np.sqrt(max(levels, 1))  # by Rayleigh's test
        locked = self.pairs.values(target, exact_above=level) > level
        return locked & (self.trials.jitter > self.trials.jitter[target] / 2)

    def variables(self) -> Variables:
        in_step, repeated = self.trials.in_step, self.trials.repeated
        return {"trial_locked": in_step | repeated, "trial_repeated": repeated}
