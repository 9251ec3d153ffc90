"""Spikes in text: tables with a row for each spike, files of one unit, and NEST's recordings."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hpcphase.errors import InputError, listing
from hpcphase.io.limits import SPIKE_TABLE, check_counts, check_size
from hpcphase.io.readers.events import (
    Events,
    from_trains,
    labelled,
    looks_like_labels,
    rises,
    split_by_site,
)
from hpcphase.io.readers.wide_tables import COLUMNS_ADVICE, read_wide, read_wide_quickly, restarts
from hpcphase.io.tables import columns
from hpcphase.io.tables.layout import TableLayout, find_layout
from hpcphase.io.tables.table import WHOLE_FLOAT, Table, parse_quickly, parse_table
from hpcphase.io.tables.text import TextFile

NEST_2 = (".gdf", ".spikes")
NEST_PART = re.compile(r"(.+-\d+)-\d+")
HEADER, LONG = "unit,time", "a table with a row for each spike"
PLAIN_NAME = re.compile(r"(?![#%/])\S(.*\S)?")


def read_spike_table(text: TextFile, named: Sequence[str] | None) -> Events:
    path = text.path
    check_size(path, SPIKE_TABLE)
    nest = path.suffix.lower() in NEST_2 or text.head.startswith("# NEST version")
    if not re.search(r"(?m)^[^#\n]*\w", text.head):  # a silent unit, or an idle thread of NEST
        found = from_trains("a file for each unit", path, {} if nest else {path.stem: []})
        return _as_nest_part(found, path) if nest else _as_unit_file(found, path)
    layout = find_layout(str(path), text.head)
    if named is None and nest and not layout.has_header:
        named = ["unit", "time_ms"]
    if named is None and not layout.has_header and layout.filled_width == 2:
        named = _unit_and_time(path, layout)
    named = named and layout.padded(named)
    names = [*map(columns.tidy, named or (layout.rows[0] if layout.has_header else ()))]
    if "time_step" in names and "offset" in names:
        raise InputError(f"{path} counts NEST's steps. Record it with time_in_steps = False.")
    if nest and (measured := [it for it in names if it not in ("", *columns.KNOWN)]):
        raise InputError(
            f"{path} records {listing(measured)}, not spikes. Give only the spike recorder's."
        )
    plain = named is None and not {*names} & {*columns.KNOWN, *columns.FALLBACK_UNIT}
    quick = read_wide_quickly(text, layout) if plain else _read_long_quickly(text, layout, names)
    found = quick or _read_as_text(text, layout, named)
    found.format += (
        " and no header" * (not layout.has_header and layout.width > 1) + text.format_note
    )
    return _as_nest_part(found, path) if nest else found


def _as_nest_part(found: Events, path: Path) -> Events:
    part = NEST_PART.fullmatch(path.stem)
    found.format, found.time_unit = "NEST's spike recorder", "ms"
    found.clock = path.parent, part[1] if part else path.stem
    return found


def _as_unit_file(found: Events, path: Path) -> Events:
    found.clock = path.parent
    return found


def other_parts(paths: Sequence[Path]) -> list[str]:
    """NEST writes a file for each thread. These are the ones that the user left out."""
    given, absent = {path.resolve() for path in paths}, set[str]()
    for path in paths:
        if part := NEST_PART.fullmatch(path.stem):
            pattern = re.compile(re.escape(part[1]) + r"-\d+" + re.escape(path.suffix))
            siblings = (it for it in path.parent.iterdir() if pattern.fullmatch(it.name))
            absent |= {it.name for it in siblings if it.resolve() not in given}
    return sorted(absent)


def _unit_and_time(path: Path, layout: TableLayout) -> list[str] | None:
    """Names for two columns that have no header. None if they are the trains of two units."""
    labels = [layout.is_text(k) or looks_like_labels(layout.numbers(k)) for k in range(2)]
    if not any(labels) and all(rises(layout.numbers(k)) for k in range(2)):
        return None
    if all(labels):
        # Sample numbers are whole too, and drop at each new unit. Unlike labels, few repeat.
        cells = [layout.column(k) for k in range(2)]
        labels = [layout.is_text(k) or len(set(cells[k])) <= len(cells[k]) / 2 for k in range(2)]
    if sum(labels) != 1:
        raise InputError(
            f"{path} has no header, and either column could be the units. {COLUMNS_ADVICE}"
        )
    return ["unit", "time"] if labels[0] else ["time", "unit"]


def _read_long_quickly(text: TextFile, layout: TableLayout, names: list[str]) -> Events | None:
    """The fast path, for a well-formed table with a row for each spike. None for any other."""
    empty = Table.from_frame(str(text.path), pd.DataFrame(columns=names))
    unit, time = empty.unit_column, empty.find(list(columns.SPIKE_TIME))
    if not (unit and time) or len(names) != layout.width or len(set(names)) < len(names):
        return None
    trial, site = empty.find(columns.TRIAL), empty.site_column
    kinds = dict.fromkeys(names, "S1") | dict.fromkeys([unit, trial, site], object) | {time: float}
    rows = parse_quickly(text, layout, names, dtype=kinds, na_filter=False)
    if rows is None or not np.isfinite(rows[time]).all():
        return None
    found = Events(
        LONG, labelled(rows[unit]), rows[time].to_numpy(), trial and labelled(rows[trial])
    )
    found.time_unit = columns.SPIKE_TIME[time]
    check_counts(text.path, len(rows), len(found.unit.categories))
    labels = [*found.unit.categories, *(found.trial.categories if trial else ())]
    if not all(map(PLAIN_NAME.fullmatch, labels)) or any(map(WHOLE_FLOAT.fullmatch, labels)):
        return None
    return split_by_site(found, labelled(rows[site])) if site else found


def _read_as_text(text: TextFile, layout: TableLayout, named: Sequence[str] | None) -> Events:
    path, table = text.path, parse_table(text, layout, named, SPIKE_TABLE)
    time = table.find(list(columns.SPIKE_TIME))
    unit = table.unit_column if time else table.find(columns.UNIT)
    trial = table.find(columns.TRIAL)
    one_row = len(table.cells) <= 1 and not layout.has_header and not named  # one unit's times
    if not (time or unit or one_row) and layout.width > 1:
        return read_wide(path, table, layout)
    if not (unit or one_row) and layout.width > 1 + bool(trial) + layout.has_index:
        table.require(columns.UNIT, HEADER)
    if unit:
        time = table.require(list(columns.SPIKE_TIME), HEADER)
        units = labelled(table.labels(unit))
        found = Events(LONG, units, table.numbers(time))
        if site := table.site_column:
            found = split_by_site(found, labelled(table.cells[site].str.strip()))
    else:
        own = np.ravel([table.numbers(it, blanks=True) for it in ([time] if time else table.cells)])
        found = _as_unit_file(from_trains("a file for each unit", path, {path.stem: own}), path)
    if trial:
        found.trial = labelled(table.labels(trial))
        if len(found.trial) != len(found.time):
            raise InputError(f"{path} has trials with empty or padded times. Remove those rows.")
    found.time_unit = columns.SPIKE_TIME[time] if time else None
    return found


def holds_spikes(layout: TableLayout, *, has_rate: bool) -> bool:
    """Whether a table's first rows look like spikes rather than signals."""
    names = [*map(columns.tidy, layout.rows[0])] if layout.has_header else []
    # A table of links goes to the spike reader too, which refuses it.
    if {*names} & {*columns.UNIT} or {*names} >= {"source", "target"}:
        return True
    clock = [k for k, name in enumerate(names) if name in columns.SPIKE_TIME]
    rest = [k for k in range(layout.has_index, layout.width) if k not in clock and layout.column(k)]
    rest = [k for k in rest if not names or names[k] not in columns.TRIAL]
    if clock:
        has_labels = any(names[k] in columns.FALLBACK_UNIT for k in rest)
        return not rest or (has_labels and not layout.rises_evenly(clock[0]))
    if any(layout.is_text(k) for k in rest) and (len(rest) == 2 or not has_rate):
        return True
    values = [layout.numbers(k) for k in rest]
    whole = [bool(np.all(np.nan_to_num(it) % 1 == 0)) for it in values]
    if all(rises(it) or (restarts(it) and not has_rate and np.nanmin(it) >= 0) for it in values):
        # Unwrapped phases rise too, and come with an even clock or a rate.
        evenly = bool(rest) and not names and len(rest) > 1 and layout.rises_evenly(rest[0])
        return not evenly and (all(whole) or not has_rate or len(rest) == 1)
    if len(rest) == 2 and not names and any(whole):
        uneven = [
            np.sum(np.diff(it) >= 0) > 0.8 * (len(it) - 1) and not layout.rises_evenly(k)
            for k, it in zip(rest, values, strict=True)
        ]
        return (
            (whole[0] and uneven[1])
            or (whole[1] and uneven[0])
            or not (has_rate or layout.rises_evenly(0))
        )
    return False
