"""Doubts about the units' cycles, whatever they came from."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hpcphase.phase.cycles import FEWEST_CYCLES, UNLIKE
from hpcphase.workflows.inference.cautions.wording import is_fitted, named, named_pairs

IRREGULAR = 0.25  # robust coefficient of variation
OFTEN_SKIPPED = 0.2  # share of a unit's intervals
DRIFTING = 1.25  # longest typical period over the shortest
FEW_CYCLES = 150
LOCKED = 0.9  # phase-locking value


def of_units(result: xr.Dataset) -> Iterator[str]:
    cycles, skipped = result["cycles"].to_numpy(), result["skipped_intervals"].to_numpy()
    fitted, used = is_fitted(result), np.asarray(result.get("observations", cycles))
    used = np.where(fitted | ("probability" in result), used, cycles)
    if (short := ~fitted & (np.asarray(result.get("phase_problem", "")) == "")).any():
        yield (
            f"Not fitted, for want of {FEWEST_CYCLES} usable cycles, are "
            f"{named(result, short, used, '{}', -1)}. Their entries are NaN, which does not "
            "mean that they have no links. Record longer trials, or leave them out with --units."
        )
    if (few := fitted & (used < FEW_CYCLES)).any():
        yield (
            f"Too few cycles (under {FEW_CYCLES}) in {named(result, few, used, '{}', -1)}. "
            "Weak links will be missed, and units of like frequency mistaken for each other. "
            "Record for longer, or pool more trials."
        )
    irregularity = result["irregularity"].to_numpy()
    if (irregular := fitted & (irregularity > IRREGULAR)).any():
        yield (
            f"Too irregular for a phase model (intervals vary by over {IRREGULAR:.0%}) are "
            f"{named(result, irregular, irregularity, '{:.0%}')}. Do not rely on their coupling "
            "functions. Fit a regular stretch with --start and --stop, or other --units."
        )
    share = skipped / np.maximum(cycles + skipped, 1)
    if (gappy := fitted & ~irregular & (share > OFTEN_SKIPPED)).any():
        remedy = "Try --band or --threshold" if "excerpt" in result else "Check the spike sorting"
        yield (
            f"Over {OFTEN_SKIPPED:.0%} of the intervals are pauses, missed cycles or doublets, and "
            f"were skipped, in {named(result, gappy, share, '{:.0%}')}. {remedy}."
        )
    drift = result["drift"].to_numpy()
    if (drifting := fitted & ~irregular & (drift > DRIFTING)).any():
        yield (
            f"The typical period changes over the recording in "
            f"{named(result, drifting, drift, 'by a factor of {:.2f}')}. The result is an average "
            "over those rates. For one rate, fit a steady stretch or like trials alone."
        )


def of_pairs(result: xr.Dataset) -> Iterator[str]:
    locking, fitted, method = (
        result["locking"].to_numpy(),
        is_fitted(result),
        result.attrs["method"],
    )
    if np.triu(locked := locking > LOCKED, 1).any() and method != "circle-map":
        yield (
            f"Phases are locked (a locking value over {LOCKED}) in "
            f"{named_pairs(result, locked, locking)}. Seen at one phase difference, the shape of "
            "their coupling cannot be told, and their effects on other units are hard to tell "
            "apart. Use --method circle-map, or detune."
        )
    if np.triu(apart := np.isnan(locking) & np.outer(fitted, fitted), 1).any():
        yield (
            f"The units are hardly ever active together in {named_pairs(result, apart)}. Their "
            "entries are NaN, which does not mean that they have no link. Record them at once."
        )
    period = np.where(fitted, result["period"], np.nan)
    ratio = np.maximum(period[:, None] / period, period / period[:, None])
    if (unlike := ratio > UNLIKE).any() and "phase_method" in result:
        meaning = (
            "Their Γ is the target's mean speed over a cycle, against the source's phase at its "
            "start. Its sign, and the locks, mean nothing."
            if method == "sparse"
            else "This method sees only one-to-one coupling. Use --method sparse."
        )
        yield (
            f"Periods differ by a factor over {UNLIKE} in {named_pairs(result, unlike, ratio)}. "
            + meaning
        )
