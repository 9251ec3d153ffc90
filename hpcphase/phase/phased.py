"""A recording as cycles, with what a result says of its rhythms."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from hpcphase.arrays import Floats, Variables
from hpcphase.phase import statistics
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.spikes import Spikes

IN_STEP = 0.5  # the phase-locking value above which a pair counts as keeping in step


@dataclass(frozen=True)
class PhasedRecording:
    cycles: Cycles  # to fit
    as_recorded: Cycles  # before missed and extra spikes were corrected
    channel_variables: Variables = field(default_factory=dict)  # how signals gave their phases

    @classmethod
    def of_spikes(cls, spikes: Spikes) -> Self:
        return cls(find_cycles(spikes), find_cycles(spikes, correct=False))

    @cached_property
    def locking(self) -> Floats:
        return statistics.phase_locking(self.cycles)

    def variables(self) -> Variables:
        """Of each unit's cycles, and each pair's locking."""
        periods = statistics.period_statistics(self.as_recorded)
        return periods | {"locking": self.locking} | self.channel_variables

    def coherence_variables(self) -> Variables:
        """For spikes, Wang and Buzsáki's κ at bin sizes up to a period."""
        sizes = statistics.BIN_SIZES * np.median(self.cycles.mean_period[self.cycles.rhythmic()])
        coherence = np.array([statistics.coherence(self.as_recorded, size) for size in sizes])
        return {"bin_size": sizes, "coherence": coherence}
