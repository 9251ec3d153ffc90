"""What every target needs to know of a recording to make its decoys."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Complexes, Flags, Floats, Variables
from hpcphase.estimators.controls.trials import TrialAlignment
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.statistics import mean_phasors


@dataclass(frozen=True)
class DecoyPlan:
    trials: TrialAlignment
    phasor: Complexes  # (target, source): the mean of exp(iψ)

    @classmethod
    def of(cls, cycles: Cycles) -> Self:
        return cls(TrialAlignment.of(cycles), mean_phasors(cycles))

    def locking(self, target: int) -> Floats:
        """(unit,): each other unit's phase-locking value with the target, or zero."""
        return np.nan_to_num(np.abs(self.phasor[target])) * (np.arange(len(self.phasor)) != target)

    def in_tempo(self, target: int, levels: int) -> Flags:
        """The sources that keep in step with a target that has a mean frequency for each trial.

        Each such mean holds some of the target's noise, which then passes for attraction. A source
        that is far steadier than the target is left out: it has no noise of its own to go by.
        """
        locked = self.locking(target) * np.sqrt(levels) > 2  # by Rayleigh's test
        return locked & (self.trials.jitter > self.trials.jitter[target] / 2)

    def variables(self) -> Variables:
        in_step, repeated = self.trials.in_step, self.trials.repeated
        return {"trial_locked": in_step | repeated, "trial_repeated": repeated}
