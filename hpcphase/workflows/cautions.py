"""Reasons to doubt a result, each with its numbers and a remedy."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from hpcphase.arrays import Flags, Floats
from hpcphase.coupling.sparse.observations import SHORT_TRIAL
from hpcphase.coupling.sparse.roles import LONE_BAR
from hpcphase.errors import counted, listing
from hpcphase.phase.cycles import FEWEST_CYCLES

IRREGULAR = 0.25  # robust coefficient of variation
OFTEN_SKIPPED = 0.2  # share of a unit's intervals
DRIFTING = 1.25  # longest typical period over the shortest
FEW_CYCLES = 150
LOCKED = 0.9  # phase-locking value
SHARED_DRIVE = 0.1  # mean correlation of rates
WIDE_NULL = 1.3
UNDECIDED = 0.1  # expected wrong calls, over the links found


def cautions(result: xr.Dataset) -> list[str]:
    of_method = _of_sparse if "probability" in result else _of_conjugate
    return [*_of_units(result), *_of_locking(result), *_of_overlap(result), *of_method(result)]


def _named(result: xr.Dataset, which: Flags, values: Floats, form: str, worst: int = 1) -> str:
    """How many units are concerned, and the worst few with their values (-1: the lowest)."""
    units = np.flatnonzero(which)
    units = units[np.argsort(-worst * values[units], kind="stable")]
    names = result["target"].to_numpy()
    examples = listing([f"{names[unit]} ({form.format(values[unit])})" for unit in units])
    return f"{len(units)} of {len(which)} units: {examples}"


def _of_units(result: xr.Dataset) -> Iterator[str]:
    cycles, skipped = result["cycles"].to_numpy(), result["skipped_intervals"].to_numpy()
    fitted, used = (
        result["harmonics"].to_numpy() > 0,
        np.asarray(result.get("observations", cycles)),
    )
    if not fitted.all():
        yield (
            f"Not fitted, for want of {FEWEST_CYCLES} usable cycles, are "
            f"{_named(result, ~fitted, used, '{}', -1)}. Their entries are NaN, which does not "
            "mean that they have no links. Record longer trials, or leave them out with --units."
        )
    if (few := fitted & (used < FEW_CYCLES)).any():
        yield (
            f"Too few cycles (under {FEW_CYCLES}) in {_named(result, few, used, '{}', -1)}. "
            "Weak links will be missed, and units of like frequency mistaken for each other. "
            "Record for longer, or pool more trials."
        )
    irregularity = result["irregularity"].to_numpy()
    if (irregular := fitted & (irregularity > IRREGULAR)).any():
        yield (
            f"Too irregular for a phase model (intervals vary by over {IRREGULAR:.0%}) are "
            f"{_named(result, irregular, irregularity, '{:.0%}')}. Do not rely on their coupling "
            "functions. Fit a regular stretch with --start and --stop, or other --units."
        )
    share = skipped / np.maximum(cycles + skipped, 1)
    if (gappy := fitted & ~irregular & (share > OFTEN_SKIPPED)).any():
        yield (
            f"Over {OFTEN_SKIPPED:.0%} of the intervals are pauses, missed spikes or doublets, and "
            f"were skipped, in {_named(result, gappy, share, '{:.0%}')}. Check the spike sorting."
        )
    drift = result["drift"].to_numpy()
    if (drifting := fitted & ~irregular & (drift > DRIFTING)).any():
        yield (
            f"The typical period changes over the recording in "
            f"{_named(result, drifting, drift, 'by a factor of {:.2f}')}. The result is an average "
            "over those rates. For one rate, fit a steady stretch or like trials alone."
        )


def _of_locking(result: xr.Dataset) -> Iterator[str]:
    locking, names = (
        np.triu(np.nan_to_num(result["locking"].to_numpy()), 1),
        result["target"].to_numpy(),
    )
    first, second = np.nonzero(locking > LOCKED)
    if len(first):
        tightest = np.argsort(-locking[first, second], kind="stable")
        pairs = [
            f"{names[i]} and {names[j]} ({locking[i, j]:.2f})"
            for i, j in zip(first[tightest], second[tightest], strict=True)
        ]
        yield (
            f"Phase-locked (locking value over {LOCKED}) are {counted(len(first), 'pair')}: "
            f"{listing(pairs, 3)}. Seen at one phase difference, their coupling cannot be "
            "told, nor can their effects on other units be told apart. Perturb or detune them."
        )


def _of_overlap(result: xr.Dataset) -> Iterator[str]:
    fitted, names = result["harmonics"].to_numpy() > 0, result["target"].to_numpy()
    first, second = np.nonzero(np.triu(result["locking"].isnull() & np.outer(fitted, fitted), 1))
    if len(first):
        pairs = listing(
            [f"{names[i]} and {names[j]}" for i, j in zip(first, second, strict=True)], 3
        )
        yield (
            f"Hardly ever active together are {counted(len(first), 'pair')}: {pairs}. Their "
            "entries are NaN, which does not mean that they have no link. Record them at once."
        )


def _of_sparse(result: xr.Dataset) -> Iterator[str]:
    probability = np.nan_to_num(result["probability"].to_numpy())
    links = probability > 0.5
    false, missed = (
        np.sum(1 - probability[links]),
        np.sum(probability[~links & (probability > 0.1)]),
    )
    if false + missed > max(UNDECIDED * links.sum(), 0.2):
        yield (
            f"The wiring is uncertain: expect {false:.1f} of the {counted(links.sum(), 'link')} "
            f"to be false, and {missed:.1f} true ones among the near misses. Use `probability` "
            "rather than `connected`, or record for longer."
        )
    if not links.any():
        error = (4 * result["noise"] / (result["observations"] * result["period"])).median() ** 0.5
        yield (
            f"No link was found, but one weaker than about {LONE_BAR * error.item():.2g} "
            f"{result['strength'].units} would go unseen. Four times the cycles would halve that."
        )
    per_trial = result["cycles_per_trial"].to_numpy()
    if (brief := (per_trial < SHORT_TRIAL) & (per_trial < result["cycles"].to_numpy())).any():
        yield (
            f"Trials hold under {SHORT_TRIAL} cycles in "
            f"{_named(result, brief, per_trial, '{:.1f}', -1)}. If they also start in phase and "
            "differ in rate, false links can follow. Use longer trials."
        )
    if (width := result["null_width"].item()) > WIDE_NULL:
        yield (
            f"Absent links scatter {width:.1f} times as widely as noise explains, a sign of "
            "unrecorded inputs. The bands were widened to match, but a link may be an indirect "
            "path. Record more of the network if you can."
        )
    if (correlation := result["rate_correlation"].item()) > SHARED_DRIVE:
        yield (
            f"The units' rates rise and fall together (mean correlation {correlation:.2f}), as "
            "under a shared input. The fit allows for that, but a fast one can pass for links, "
            "above all among few units. Distrust links that run both ways."
        )


def _of_conjugate(result: xr.Dataset) -> Iterator[str]:
    yield (
        "The conjugate method counts every interpolated sample as independent, so on spikes its "
        "bands are several times too narrow. Otsu's threshold also finds links where there are "
        "none. Use --method sparse for bands and probabilities that can be quoted."
    )
    fitted = result["harmonics"].to_numpy() > 0
    unknowns = 2 * int(result["harmonics"].max()) * (fitted.sum() - 1)
    cycles = result["cycles"].to_numpy()
    if (short := fitted & (cycles < unknowns)).any():
        yield (
            f"Too few cycles for the {unknowns} coefficients of each target in "
            f"{_named(result, short, cycles, '{}', -1)}. Record for longer, or use --method sparse."
        )
