"""Pulse trials for measuring a PRC, each with one pulse within one interspike interval."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hpcphase.arrays import Floats
from hpcphase.errors import InputError, check_choice, counted
from hpcphase.recordings.base import TIME_UNITS
from hpcphase.recordings.checks import numbers


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PulseTrials:
    """Trials in which a rhythmic cell got one brief pulse.

    Parameters
    ----------
    pulse_time
        For each trial, the time from a spike to the pulse.
    interval
        The time from that same spike to the next one.
    time_unit
        ``"s"``, ``"ms"``, ``"min"``, ``"h"`` or ``"samples"``. It only labels results.

    Examples
    --------
    >>> PulseTrials(pulse_time=[5, 20], interval=[41, 33], time_unit="ms")
    <PulseTrials: 2 trials, with intervals from 33 to 41 ms>
    """

    pulse_time: NDArray[np.float64]
    interval: NDArray[np.float64]
    time_unit: str | None

    def __init__(
        self, pulse_time: ArrayLike, interval: ArrayLike, *, time_unit: str | None = None
    ) -> None:
        check_choice("time unit", time_unit, TIME_UNITS)
        pulses, intervals = numbers(pulse_time, "pulse times"), numbers(interval, "intervals")
        if len(pulses) != len(intervals):
            raise InputError(
                f"There are {len(pulses)} pulse times, but {len(intervals)} intervals."
            )
        if fault := first_invalid_trial(pulses, intervals):
            raise InputError(f"In the trial at position {fault[0]}, {fault[1]}")
        for name, value in (
            ("pulse_time", pulses),
            ("interval", intervals),
            ("time_unit", time_unit),
        ):
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(self.interval)

    def __repr__(self) -> str:
        span = f"{self.interval.min():g} to {self.interval.max():g} {self.time_unit or ''}"
        return f"<PulseTrials: {counted(len(self), 'trial')}, with intervals from {span.strip()}>"


def first_invalid_trial(pulse_time: Floats, interval: Floats) -> tuple[int, str] | None:
    """The position of an impossible trial, and what is wrong with it."""
    origin = "Both count from the spike before the pulse."
    faults = {
        "the interval is {1:g}, but must be positive.": interval <= 0,
        f"the pulse time is {{0:g}}, but cannot be negative. {origin}": pulse_time < 0,
        f"the pulse at {{0:g}} comes after its spike at {{1:g}}. {origin}": pulse_time > interval,
    }
    for text, bad in faults.items():
        if bad.any():
            first = int(bad.argmax())
            remedy = f"Mend or remove it ({counted(int(bad.sum()), 'such trial')})."
            return first, f"{text.format(pulse_time[first], interval[first])} {remedy}"
    return None
