"""The phases of a target and its sources, over steps of equal length."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.shared.sums import steps_in
from hpcphase.phase.cycles import EVENT_BANDWIDTH, Cycles
from hpcphase.phase.interpolation import turns_at
from hpcphase.phase.timeline import is_sampled, wrapped_turns

SHORT = 0.35  # periods. Over a longer step, the samples at its ends might hide a whole turn.


def bandwidth(cycles: Cycles, unit: int) -> float:
    """The fastest modulation that the unit's phase follows, in radians a unit of time.

    Any phase follows the slow terms well enough that leaving them out would be the greater error.
    """
    own = 2 * np.pi / cycles.mean_period[unit]
    if (sampled := cycles.sampled_phases) is None:
        return EVENT_BANDWIDTH * own
    return float(
        min(max(sampled.bandwidth[unit], EVENT_BANDWIDTH) * own, 0.8 * np.pi / sampled.step)
    )


def follows_cycle(cycles: Cycles, unit: int) -> bool:
    """Whether its phase shows how its speed changes within a cycle."""
    return bool(bandwidth(cycles, unit) * cycles.mean_period[unit] > 2 * np.pi)


@dataclass(frozen=True)
class Steps:
    """Only the steps in which the target, which is the first of the units, has a phase."""

    length: float
    start: Floats  # on the clock of `Cycles`
    trial: Integers
    angle: Floats  # (unit, step): the phase half way through, or NaN
    speed: Floats  # (unit, step)

    @classmethod
    def of(cls, cycles: Cycles, units: Integers, length: float) -> Self:
        """For signals, the ``length`` is rounded down to whole samples."""
        if sampled := cycles.sampled_phases:
            stride = max(int(length / sampled.step + 1e-6), 1)
            length = stride * sampled.step
            trial, place = _samples_apart(sampled.spans, stride)
            start = _clock_offsets(cycles)[trial] + place * sampled.step
        else:
            ((trial, number),) = steps_in(cycles, int(units[0]), length, 2**62)
            start = cycles.origin[trial] + length * number
        angle, speed = np.empty((2, len(units), len(start)))
        for row, unit in enumerate(units.tolist()):
            if is_sampled(cycles, unit) and not length > SHORT * cycles.mean_period[unit]:
                before = wrapped_turns(cycles, unit, place)
                advance = wrapped_turns(cycles, unit, place + stride) - before
                advance -= np.floor(advance + 0.4)
            else:
                before, after = (
                    turns_at(cycles, np.array([unit]), start + lag)[0] for lag in (0, length)
                )
                advance = after - before
            middle = before + advance / 2
            angle[row], speed[row] = middle - np.floor(middle), advance / length
        kept = np.flatnonzero(np.isfinite(speed[0]))
        angle, speed = (2 * np.pi * it.take(kept, axis=1) for it in (angle, speed))
        return cls(length, start[kept], trial[kept], angle.astype(np.float32), speed)

    @property
    def middle(self) -> Floats:
        return self.start + self.length / 2

    @property
    def depth(self) -> Integers:
        """How many steps come before each with no break."""
        index = np.arange(len(self.start))
        opens = np.diff(self.start, prepend=-np.inf) > 1.5 * self.length
        opens |= np.diff(self.trial, prepend=-1) != 0
        return index - np.maximum.accumulate(index * opens)


def _samples_apart(spans: Integers, stride: int) -> tuple[Integers, Floats]:
    """The trial and the first sample of each step."""
    counts = np.maximum(spans[:, 1] - spans[:, 0] - 1, 0) // stride
    trial = np.repeat(np.arange(len(spans)), counts)
    number = np.arange(len(trial)) - (np.cumsum(counts) - counts)[trial]
    return trial, spans[trial, 0] + float(stride) * number


def _clock_offsets(cycles: Cycles) -> Floats:
    """(trial,): the time that sample zero would have, on each trial's part of the clock."""
    assert cycles.sampled_phases
    offsets = np.empty(len(cycles.trial_start))
    offsets[cycles.trial] = (
        cycles.time - cycles.sampled_phases.position * cycles.sampled_phases.step
    )
    return offsets
