"""Lists of the units and pairs that a warning concerns."""

import numpy as np
import xarray as xr

from hpcphase.arrays import Flags, Floats
from hpcphase.errors import counted, listing


def is_fitted(result: xr.Dataset) -> Flags:
    return np.isfinite(result["frequency"].to_numpy())


def named(result: xr.Dataset, which: Flags, values: Floats, form: str, worst: int = 1) -> str:
    """How many units are concerned, and the worst few with their values (-1: the lowest)."""
    units = np.flatnonzero(which)
    units = units[np.argsort(-worst * values[units], kind="stable")]
    names = result["target"].to_numpy()
    examples = listing([f"{names[unit]} ({form.format(values[unit])})" for unit in units])
    return f"{len(units)} of {len(which)} units: {examples}"


def named_pairs(result: xr.Dataset, which: Flags, values: Floats | None = None) -> str:
    """How many pairs are concerned, and the worst few."""
    first, second = np.nonzero(np.triu(which, 1))
    names = result["target"].to_numpy()
    worst = np.arange(len(first))
    if values is not None:
        worst = np.argsort(-values[first, second], kind="stable")
    pairs = [
        f"{names[i]} and {names[j]}{'' if values is None else f' ({values[i, j]:.2f})'}"
        for i, j in zip(first[worst], second[worst], strict=True)
    ]
    return f"{counted(len(first), 'pair')}: {listing(pairs, 3)}"
