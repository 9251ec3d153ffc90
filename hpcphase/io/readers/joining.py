"""Spikes from several sources, as one recording in one unit of time."""

from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from hpcphase.errors import InputError, listing
from hpcphase.io.readers.events import Events, labelled
from hpcphase.io.readers.spike_tables import LONG
from hpcphase.io.tables.table import agreed_unit
from hpcphase.recordings.restarts import find_restarts
from hpcphase.results import codes

Parts = list[tuple[Path, Events]]


def joined(parts: Parts, named: str, time_unit: str | None, rate: float | None) -> Events:
    """If parts on different clocks have a unit in common, each clock is a separate trial."""
    unit = _convert_time_units(parts, time_unit, rate)
    _rename_clashing_units(parts)
    clocks: dict[object, list[Events]] = {}
    for place, (_, part) in enumerate(parts):
        clocks.setdefault(place if part.clock is None else part.clock, []).append(part)
    groups = [_concatenate(each) for each in clocks.values()]
    names = [name for group in groups for name in group.unit.categories]
    if len(set(names)) == len(names):
        groups = [_concatenate(groups)]
    for number, group in enumerate(groups, start=1):
        if group.trial is None and len(group.time):
            found = find_restarts(named, group.time, group.unit.codes, group.diagnostics)
            group.trial = None if found is None else labelled(found)
        if len(groups) > 1:
            own = labelled(np.zeros(len(group.time), int)) if group.trial is None else group.trial
            template = f"{number}" + ("" if group.trial is None else ":{}")
            group.trial = own.rename_categories(template.format)
    whole = _concatenate(groups)
    whole.time_unit = unit
    return whole


def _concatenate(parts: list[Events]) -> Events:
    if len(parts) == 1:
        return parts[0]
    if len({it.trial is None for it in parts if len(it.time)}) > 1:
        raise InputError("Only some of the files have a trial column. Give it to all or to none.")
    formats = listing([*dict.fromkeys(it.format for it in parts if len(it.time))], 2)
    time = np.concatenate([it.time for it in parts])
    whole = Events(formats, _concatenate_labels([it.unit for it in parts]), time)
    if known := [it.trial for it in parts if it.trial is not None]:
        whole.trial = _concatenate_labels(known)
    whole.diagnostics = [found for it in parts for found in it.diagnostics]
    return whole


def _concatenate_labels(labels: list[pd.Categorical]) -> pd.Categorical:
    return union_categoricals([it.rename_categories(it.categories.astype(object)) for it in labels])


def _rename_clashing_units(parts: Parts) -> None:
    """Rename units that have the same name in several sources, but are different cells.

    That is so for the clusters of several sorter folders, and for files of one train each.
    """
    from_sorters = [(path, it) for path, it in parts if it.format.startswith("Kilosort")]
    single_name = len({name for _, it in parts for name in it.unit.categories}) == 1
    if (
        single_name
        and len({path for path, _ in parts}) > 1
        and not parts[0][1].format.startswith(LONG)
    ):
        for name, (_, part) in zip(_short_names(parts), parts, strict=True):
            part.unit = part.unit.rename_categories([name] * len(part.unit.categories))
    elif len(from_sorters) > 1:
        for name, (_, part) in zip(_short_names(from_sorters), from_sorters, strict=True):
            part.unit = part.unit.rename_categories(lambda unit, own=name: f"{own}_{unit}")
            part.diagnostics = [
                it.code(it.message, (f"{name}_{unit}" for unit in it.units))
                for it in part.diagnostics
            ]
            part.diagnostics.append(
                codes.SEVERAL_PROBES(
                    "The sorter's folders were read as different cells on one clock, as from "
                    "several probes. If they are sessions, fit each alone."
                )
            )


def _short_names(parts: Parts) -> list[str]:
    paths = [path.resolve() for path, _ in parts]
    ways = [it.stem for it in paths], [it.parent.name for it in paths], [*map(str, paths)]
    return next((it for it in ways if len(set(it)) == len(it)), ways[-1])


def _convert_time_units(parts: Parts, given: str | None, rate: float | None) -> str | None:
    """Sample numbers become seconds where their rate is known."""
    stated = {}
    for place, (path, part) in enumerate(parts):
        if part.guessed and given not in (None, "samples"):
            part.time_unit = part.rate = None
        if rate and part.rate and rate != part.rate:
            both = " and ".join(f"{it:g}" for it in sorted([rate, part.rate]))
            raise InputError(
                f"The sampling rate is given as {both}. Make the files and --rate agree."
            )
        if sampling_rate := part.rate or rate:
            claimed = None if given == "s" and not rate else given
            agreed_unit({path: part.time_unit}, claimed, rate="samples")
            part.time, part.time_unit = part.time / sampling_rate, "s"
            part.format += f", at {sampling_rate:g} samples a second"
        if len(part.time):
            stated[path if path not in stated else f"{path}, part {place + 1}"] = part.time_unit
    if given is None and None in stated.values() and any(it.rate for _, it in parts):
        unstated = next(path for path, unit in stated.items() if unit is None)
        raise InputError(
            f"{unstated} does not state its unit of time, and the others' is seconds. If it is the "
            "same, give --time-unit s."
        )
    converted = rate or any(it.rate for _, it in parts)
    return agreed_unit(stated, None if converted and given == "samples" else given)
