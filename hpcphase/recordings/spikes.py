"""Spike times of several units, in one or more trials."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hpcphase.errors import InputError, check_choice, counted, listing, near_spelling
from hpcphase.recordings.checks import numbers

TIME_UNITS = ("s", "ms", "min", "h", "samples")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Spikes:
    """Spike times, one entry a spike, in any order.

    Parameters
    ----------
    time
        When each spike happened. Times may restart with each trial.
    unit
        The name of the unit that fired it. Names are kept as strings.
    trial
        The trial that it belongs to, if there are several. No interval spans two trials.
    time_unit
        ``"s"``, ``"ms"``, ``"min"``, ``"h"`` or ``"samples"``. It labels results, and no estimate
        depends on it.

    Attributes
    ----------
    units, trials
        The names, in natural order (``"2"`` before ``"10"``).
    time, unit_index, trial_index
        Read-only arrays, sorted by unit, then trial, then time.
    duplicates
        How many exact repeats of a spike were dropped.

    Examples
    --------
    >>> Spikes(time=[0.3, 0.1, 0.2, 0.2], unit=["a", "a", "b", "b"], time_unit="s")
    <Spikes: 3 spikes of 2 units in 1 trial, from 0.1 to 0.3 s>
    """

    time: NDArray[np.float64]
    unit_index: NDArray[np.int32]
    trial_index: NDArray[np.int32]
    units: tuple[str, ...]
    trials: tuple[str, ...]
    time_unit: str | None
    duplicates: int

    def __init__(
        self,
        time: ArrayLike,
        unit: ArrayLike,
        trial: ArrayLike | None = None,
        *,
        time_unit: str | None = None,
    ) -> None:
        check_choice("time unit", time_unit, TIME_UNITS)
        times = numbers(time, "spike times")
        unit_index, units = _encode(unit, "unit", len(times))
        trial_index, trials = _encode(
            np.zeros(len(times), int) if trial is None else trial, "trial", len(times)
        )
        order = np.lexsort((times, trial_index, unit_index))
        repeated = np.ones(len(order) - 1, bool)
        for column in (times, trial_index, unit_index):
            repeated &= np.diff(column[order]) == 0
        order = order[np.append(True, ~repeated)]
        self._fill(
            time=times[order],
            unit_index=unit_index[order],
            trial_index=trial_index[order],
            units=units,
            trials=trials,
            time_unit=time_unit,
            duplicates=int(repeated.sum()),
        )

    def select(
        self,
        *,
        units: Sequence[str] | None = None,
        start: float | None = None,
        stop: float | None = None,
    ) -> "Spikes":
        """The named units, from ``start`` up to but not including ``stop`` in every trial.

        A unit that is silent in the window keeps its place, so that results stay comparable.
        """
        inside = np.ones(len(self.time), bool)
        if start is not None:
            inside &= self.time >= start
        if stop is not None:
            inside &= self.time < stop
        chosen = np.ones(len(self.units), bool) if units is None else self._named(units)
        inside &= chosen[self.unit_index]
        if not inside.any():
            raise InputError(
                f"No spikes are left with start={start} and stop={stop}: the recording runs "
                f"{self._span()}. Give the window in the unit of the times."
            )
        selection = object.__new__(Spikes)
        selection._fill(
            time=self.time[inside],
            unit_index=(np.cumsum(chosen, dtype=np.int32) - 1)[self.unit_index[inside]],
            trial_index=self.trial_index[inside],
            units=tuple(name for name, kept in zip(self.units, chosen, strict=True) if kept),
            trials=self.trials,
            time_unit=self.time_unit,
            duplicates=self.duplicates,
        )
        return selection

    def __repr__(self) -> str:
        return f"<Spikes: {describe(self)}>"

    def _span(self) -> str:
        return f"from {self.time.min():g} to {self.time.max():g} {self.time_unit or ''}".rstrip()

    def _named(self, names: Sequence[str]) -> NDArray[np.bool_]:
        wanted = [names] if isinstance(names, str) else [unit_name(name) for name in names]
        if unknown := sorted(set(wanted) - set(self.units)):
            raise InputError(
                f"No unit is named {unknown[0]!r}.{near_spelling(unknown[0], self.units)} "
                f"The recording has {listing(self.units)}."
            )
        return np.isin(self.units, wanted)

    def _fill(self, **fields: Any) -> None:
        for name, value in fields.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)


def describe(spikes: Spikes) -> str:
    """The size and span of a recording, in words."""
    return (
        f"{counted(len(spikes.time), 'spike')} of {counted(len(spikes.units), 'unit')} "
        f"in {counted(len(spikes.trials), 'trial')}, {spikes._span()}"
    )


def excerpt(
    spikes: Spikes, spikes_a_unit: int = 30
) -> tuple[NDArray[np.float64], NDArray[np.int32]]:
    """The times and units of a stretch to draw, from the middle of the fullest trial."""
    fullest = np.flatnonzero(spikes.trial_index == np.bincount(spikes.trial_index).argmax())
    in_order = fullest[np.argsort(spikes.time[fullest], kind="stable")]
    length = spikes_a_unit * len(spikes.units)
    shown = in_order[max(len(in_order) - length, 0) // 2 :][:length]
    return spikes.time[shown], spikes.unit_index[shown]


def content_hash(spikes: Spikes) -> str:
    """A SHA-256 of the spikes that does not depend on the file or order that they came in."""
    digest = hashlib.sha256(json.dumps([spikes.units, spikes.trials, spikes.time_unit]).encode())
    for column in (spikes.time, spikes.unit_index, spikes.trial_index):
        digest.update(column.tobytes())
    return digest.hexdigest()


def _encode(labels: ArrayLike, what: str, length: int) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    """Each label's position among the distinct names, and those names in natural order."""
    if np.shape(labels) != (length,):
        raise InputError(
            f"Expected one {what} for each of the {length} times, got shape {np.shape(labels)}."
        )
    codes, distinct = pd.factorize(pd.Series(labels))
    if codes.min() < 0:
        raise InputError(f"The spike at position {codes.argmin()} has no {what}.")
    spelt = [unit_name(label) for label in distinct]
    names = tuple(sorted(set(spelt), key=_natural_order))
    position = {name: index for index, name in enumerate(names)}
    return np.array([position[name] for name in spelt], np.int32)[codes], names


def unit_name(label: object) -> str:
    """A label as text. Numbers that came through a float array lose their ``.0``."""
    whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return f"{label:.0f}" if whole else str(label)


def _natural_order(name: str) -> tuple[list[str], str]:
    parts = re.split(r"([0-9]+)", name)
    return [part.zfill(24) if odd % 2 else part for odd, part in enumerate(parts)], name
