"""Time stamps as runs of evenly spaced samples."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.errors import InputError

LONGEST_HOLE = 10  # samples. Up to so many missing rows stay within a run, as empty ones.
MOST_HOLES = 0.25  # share of the steps. With more, the sampling is uneven rather than incomplete.
ON_GRID = 0.01  # in steps


@dataclass(frozen=True)
class Runs:
    """Stretches of rows without a break, in order of trial and time."""

    first: Integers  # the run's first row
    last: Integers  # one past its last
    start: Floats  # the time of its first row
    trial: Integers

    @property
    def lengths(self) -> Integers:
        return self.last - self.first

    @property
    def edges(self) -> Integers:
        """Where each run starts, and where the last ends, once they are laid end to end."""
        return np.append(0, np.cumsum(self.lengths))

    def between(self, start: float | None, stop: float | None, step: float) -> "Runs":
        def rows_before(time: float) -> Integers:
            return np.ceil((time - self.start) / step - 1e-6).clip(0, self.lengths).astype(int)

        opening = rows_before(-np.inf if start is None else start)
        closing = rows_before(np.inf if stop is None else stop)
        columns = self.first + opening, self.first + closing, self.start + opening * step
        return Runs(*(column[closing > opening] for column in (*columns, self.trial)))  # type: ignore[arg-type]


@dataclass(frozen=True)
class SampleClock:
    """An even clock for the given stamps."""

    step: float
    runs: Runs
    place: Floats  # each stamp's row on the grid. It is whole unless the stamps are uneven.
    uneven: bool


def in_order(time: Floats, trial: Integers) -> Integers | None:
    """The order that sorts the rows, or None if they are sorted."""
    later, same = np.diff(time) > 0, np.diff(trial) == 0
    if np.all((later & same) | (np.diff(trial) > 0)):
        return None
    order = np.lexsort((time, trial))
    if (repeated := (np.diff(time[order]) == 0) & (np.diff(trial[order]) == 0)).any():
        raise InputError(
            f"The time {time[order][repeated.argmax()]:g} comes more than once, and so do "
            f"{repeated.sum() - 1:,} more. If the times restart with each trial, add a trial "
            "column. If they were rounded, save more digits, or drop them and give --rate."
        )
    return order


def find_grid(time: Floats, trial: Integers) -> SampleClock:
    """For stamps that are sorted by trial and then by time."""
    steps, within = np.diff(time), np.diff(trial) == 0
    if not within.any():
        raise InputError("Each trial has a single sample. Check the time and trial columns.")
    usual = np.median(steps[within])
    usual = steps[within & (np.abs(steps / usual - 1) < 0.6)].mean() if within.sum() > 2 else usual
    breaks = ~within | (steps > (LONGEST_HOLE + 1.5) * usual)
    opening = np.append(0, np.flatnonzero(breaks) + 1)
    run = np.append(0, np.cumsum(breaks))
    elapsed = time - time[opening][run]

    strides = np.where(breaks, 0, np.maximum(np.rint(steps / usual), 1))
    count = np.append(0, np.cumsum(strides))
    count -= count[opening][run]
    step = float(count @ elapsed / (count @ count))
    leeway = max(ON_GRID * step, min(1.01 * _last_digit(time), 0.75 * step))
    uneven = bool(np.abs(elapsed - count * step).max() > leeway)
    if uneven:
        if np.mean(steps[~breaks] > 2 * usual) > MOST_HOLES:
            low, high = np.quantile(steps[~breaks], [0.05, 0.95])
            raise InputError(
                f"The time stamps are too uneven to resample: most steps are from {low:.3g} to "
                f"{high:.3g}. Interpolate the channels onto an even clock."
            )
        step = float(usual)
        count = elapsed / step

    lengths = np.array([int(count[last - 1]) + 1 for _, last in pairwise([*opening, len(time)])])
    first = np.cumsum(lengths) - lengths
    runs = Runs(first, first + lengths, time[opening], trial[opening])
    return SampleClock(step, runs, count + first[run], uneven)


def _last_digit(time: Floats) -> float:
    """The coarsest rounding that the stamps can have had: in decimals, or to single precision."""
    some = time[:: max(len(time) // 1000, 1) | 1]
    single = np.spacing(np.float32(np.abs(time).max())) * np.all(some.astype(np.float32) == some)
    for size in 10.0 ** -np.arange(10):
        if np.abs(some / size - np.rint(some / size)).max() < 1e-4:
            return float(max(size, single))
    return float(single)
