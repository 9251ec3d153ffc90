"""Checks that an array is what it is taken for: samples down the rows, and phases in radians."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.errors import InputError

FEWEST_SAMPLES = 40  # ten cycles of four
OTHER_TURNS = {360.0: ("degrees", "π/180"), 1.0: ("cycles", "2π")}


def check_upright(shape: tuple[int, ...], head: Floats) -> None:
    """Refuse an array with a row for each channel. ``head`` is its top left corner."""
    rows, columns = shape
    if columns > rows and (rows < FEWEST_SAMPLES or _roughness(head.T) < _roughness(head) / 2):
        raise InputError(
            f"The array has {rows:,} rows and {columns:,} columns, and looks transposed. It needs "
            "a row for each sample and a column for each channel."
        )


def recognise(head: Floats, kind: str | None) -> str:
    """Whether these are signals or phases, unless that is stated."""
    channels = [column[np.isfinite(column)] for column in head.T]
    channels = [column for column in channels if len(column) > 3 and np.ptp(column)]
    if kind == "signals" or not channels:
        return kind or "signals"
    if all(_wraps_at(column, 2 * np.pi) for column in channels):
        return "phases"
    rising = [np.ptp(it) > 2 * np.pi and it[-1] - it[0] > _travel(it) / 2 for it in channels]
    if kind is None:
        if all(rising):
            raise InputError(
                "Every channel rises steadily. If they are unwrapped phases, give --kind phases; "
                "if they are signals on a steep trend, give --kind signals."
            )
        return "signals"
    for turn, (name, factor) in OTHER_TURNS.items():
        if any(_wraps_at(column, turn) for column in channels):
            raise InputError(f"The phases look like {name}. Multiply them by {factor} for radians.")
    if any(up and np.median(np.diff(it)) > np.pi for up, it in zip(rising, channels, strict=True)):
        raise InputError(
            "The phases gain over half a turn from one sample to the next. Give them in radians, "
            "with at least four samples a cycle."
        )
    return "phases"


def _wraps_at(column: Floats, turn: float) -> bool:
    """Whether the values go round and round, one way, within a range of one ``turn``."""
    steps = np.diff(column)
    jumps = steps[np.abs(steps) > turn / 2]
    if not 0.7 * turn < np.ptp(column) < 1.001 * turn or not len(jumps):
        return False
    gained = abs(np.sign(jumps).sum())
    gentle = np.abs(steps[np.abs(steps) <= turn / 2])
    abrupt = turn - np.median(np.abs(jumps)) < 3 * np.quantile(np.append(gentle, 0), 0.9)
    return bool(gained > 0.2 * len(jumps) and abrupt)


def _travel(column: Floats) -> float:
    """Up and down, at a scale that small jitter does not reach."""
    return float(np.abs(np.diff(column[:: max(len(column) // 2000, 1)])).sum())


def _roughness(values: Floats) -> float:
    """The variance of the steps down the rows, over that of the values."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    return float(np.diff(values, axis=0).var(axis=0).sum() / (values.var(axis=0).sum() + 1e-300))
