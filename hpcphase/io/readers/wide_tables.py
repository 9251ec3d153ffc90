"""Spikes in a table with a column for each unit."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.errors import InputError, listing
from hpcphase.io.readers.events import Events, from_trains, rises
from hpcphase.io.tables.columns import INDEX, TRIAL, tidy
from hpcphase.io.tables.layout import MISSING, SPACES, TableLayout, is_number
from hpcphase.io.tables.table import Table, parse_quickly
from hpcphase.io.tables.text import TextFile

NEUROEXPLORER_MARKERS = ("Sweep_Start", "Sweep_Stop", "AllFile", "StartStop")  # not units
COLUMNS_ADVICE = "Name the columns in order, as in --columns unit,time."


def read_wide_quickly(text: TextFile, layout: TableLayout) -> Events | None:
    """None unless every cell is a number or empty."""
    places, blanks = range(layout.width), {"na_values": MISSING, "keep_default_na": False}
    if layout.width == 1 or layout.delimiter == SPACES:
        return None
    rows = parse_quickly(text, layout, places, dtype=float, **blanks)
    if rows is None or len(rows) < 2 or np.isinf(rows).any(axis=None):
        return None
    headings = layout.rows[0] if layout.has_header else [*map(str, places)]
    return _of_columns(text.path, headings, (rows[place].to_numpy() for place in places))


def read_wide(path: Path, table: Table, layout: TableLayout) -> Events:
    if layout.delimiter == SPACES and (table.cells == "").any(axis=None):
        raise InputError(
            f"{path} has columns of different lengths between spaces, so it cannot be told whose "
            "the last times are. Save it with commas or tabs."
        )

    def numbers(place: int, heading: str) -> Floats | None:
        cells = table.cells.iloc[:, place]
        known = cells[~cells.str.strip().isin(MISSING)]
        if heading in NEUROEXPLORER_MARKERS or not (
            known.empty or is_number(known.iloc[0].strip())
        ):
            return None
        alone = Table(table.name, cells.to_frame(heading), table.decimal_comma)
        return alone.numbers(heading, blanks=True)

    return _of_columns(path, table.headings, (numbers(*it) for it in enumerate(table.headings)))


def _of_columns(path: Path, headings: Sequence[str], columns: Iterable[Floats | None]) -> Events:
    """In ``columns``, None stands for one that holds text."""
    trains: dict[str, Floats] = {}
    for heading, train in zip(headings, columns, strict=True):
        if heading in NEUROEXPLORER_MARKERS or (tidy(heading) in INDEX and _is_row_counter(train)):
            continue
        if tidy(heading) in TRIAL:
            raise InputError(
                f"{path} has a column for each unit, and one of trials. Give a file for each "
                "trial, or a row for each spike: unit,time,trial."
            )
        if heading in trains or not heading:
            raise InputError(f"{path}: each column needs a name of its own, not {heading!r}.")
        if train is None or not (rises(train) or restarts(train)):
            raise InputError(
                f"{path} has no column 'unit'; the header has "
                f"{listing([repr(it[:30]) for it in headings])}. Nor is it a column for each unit, "
                f"since {heading!r} does not hold rising times. If the other columns are units, "
                f"mend or remove that one. {COLUMNS_ADVICE}"
            )
        trains[heading] = train
    return from_trains("a table with a column for each unit", path, trains)


def restarts(train: Floats) -> bool:
    """Whether times mostly rise, as they do if they restart with each trial."""
    steps = np.diff(train[~np.isnan(train)])
    return bool(len(steps) >= 20 and np.mean(steps < 0) < 0.25)


def _is_row_counter(column: Floats | None) -> bool:
    """Whether it is empty, or only numbers the rows."""
    return column is not None and bool(np.all(np.diff(column[~np.isnan(column)]) == 1))
