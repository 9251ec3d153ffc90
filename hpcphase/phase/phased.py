"""A recording as cycles, with what a result says of its rhythms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.phase import statistics
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.locking import IN_STEP as IN_STEP
from hpcphase.phase.locking import Locking
from hpcphase.phase.mixing.copies import without_copies
from hpcphase.phase.screening import find_cycles
from hpcphase.recordings.spikes import Spikes


@dataclass(frozen=True)
class PhasedRecording:
    cycles: Cycles  # to fit
    as_recorded: Cycles  # before missed and extra spikes were corrected
    channel_variables: Variables = field(default_factory=dict)  # how signals gave their phases
    merged: bool = False  # whether there are copies of an oscillator, which count as one unit
    before_merging: "PhasedRecording | None" = None  # in which the copies have cycles too

    @classmethod
    def of_spikes(cls, spikes: Spikes) -> Self:
        return cls(find_cycles(spikes), find_cycles(spikes, correct=False))

    @property
    def pair_locking(self) -> Locking:
        """Of every unit, copies too. Unlike `locking`, it needs no matrix."""
        return Locking.of(self.of_every_unit)

    @cached_property
    def locking(self) -> Floats:
        if self.before_merging:
            return self.before_merging.locking
        return statistics.phase_locking(self.cycles)

    @property
    def of_every_unit(self) -> Cycles:
        return (self.before_merging or self).cycles

    def left_out(self) -> Flags:
        """The copies of other units, unless they are fitted as they are."""
        return np.isnan(self.cycles.mean_period) & np.isfinite(self.of_every_unit.mean_period)

    def with_copies(self, original: Integers, units: Sequence[str], *, merge: bool) -> Self:
        """``original`` is, for each unit, the one that stands for its oscillator."""
        names = [units[it] if it != unit else "" for unit, it in enumerate(original.tolist())]
        return replace(
            self,
            cycles=without_copies(self.cycles, original) if merge else self.cycles,
            channel_variables=self.channel_variables | {"copy_of": np.array(names, object)},
            merged=merge and any(names),
            before_merging=self,
        )

    def variables(self) -> Variables:
        """Of each unit's cycles, and each pair's locking."""
        locking = self.locking
        if self.merged:  # which masks the copies' pairs, where they had to be fitted
            is_copy = self.channel_variables["copy_of"] != ""
            locking = np.where(is_copy[:, None] | is_copy, np.nan, locking)
        return self.unit_variables() | {"locking": locking}

    def unit_variables(self) -> Variables:
        return statistics.period_statistics(self.as_recorded) | self.channel_variables

    def coherence_variables(self, units: Integers) -> Variables:
        """For spikes, Wang and Buzsáki's κ at bin sizes up to the usual period of these units."""
        sizes = statistics.BIN_SIZES * np.median(self.cycles.mean_period[units])
        coherence = np.array([statistics.coherence(self.as_recorded, size) for size in sizes])
        return {"bin_size": sizes, "coherence": coherence}
