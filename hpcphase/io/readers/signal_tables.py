"""Signals from a table with one row a sample, however long."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np
import pandas as pd

from hpcphase.errors import InputError
from hpcphase.io.readers.sampled import Sampled
from hpcphase.io.readers.samples import StoredRows
from hpcphase.io.tables.columns import INDEX, SAMPLE_TIME, TRIAL, clocks_among, tidy
from hpcphase.io.tables.layout import MISSING, TableLayout, find_layout
from hpcphase.io.tables.table import malformed
from hpcphase.io.tables.text import TextFile
from hpcphase.results import codes

CHUNK = 2**21  # cells
IN_MEMORY = 2**28  # bytes. A larger table goes to a temporary file.


@dataclass(frozen=True)
class Columns:
    """Which columns hold the time, the trial, the channels, and text to ignore."""

    names: list[str]
    time: int | None
    trial: int | None
    channels: list[int]
    text: list[int]

    @classmethod
    def of(cls, path: Path, layout: TableLayout, named: Sequence[str] | None) -> "Columns":
        names, width = list(named or (layout.rows[0] if layout.has_header else ())), layout.width
        if named and len(names) != width:
            raise InputError(f"{path} has {width} columns, but --columns names {len(names)}.")
        tidied = [tidy(name) for name in names or ()]
        time = _find(path, tidied, clocks_among(tidied), "time")
        trial = _find(path, tidied, TRIAL, "trial")
        rest = [k for k in range(width) if k not in (time, trial)]
        if time is not None:
            counters = [k for k in rest if tidied[k] in (*INDEX, *SAMPLE_TIME)]
            rest = [k for k in rest if k not in counters or not layout.rises_evenly(k)]
        index = layout.has_index and np.all(np.diff(layout.numbers(0)) == 1)
        if rest[:1] == [0] and layout.rises_evenly(0) and (time is None or index):
            rest, time = rest[1:], 0 if time is None and not index else time
        if names and not names[-1] and not layout.column(width - 1):  # a delimiter ends each line
            rest = rest[:-1]
        text = [k for k in rest if layout.is_text(k)]
        return cls(names, time, trial, [k for k in rest if k not in text], text)

    def name(self, column: int) -> str:
        return repr(self.names[column]) if self.names else f"column {column + 1}"


def read_signal_table(text: TextFile, named: Sequence[str] | None) -> Sampled:
    layout = find_layout(str(path := text.path), text.head)
    columns = Columns.of(path, layout, named)
    if not columns.channels or len(layout.rows) < 3:
        raise InputError(f"{path} needs a column of numbers for each channel, and a row a sample.")
    spool, length, times, trials = SpooledTemporaryFile(IN_MEMORY), 0, [], []  # noqa: SIM115
    for chunk in _chunks(text, layout, columns):
        spool.write(np.ascontiguousarray(chunk[columns.channels], np.float64).data)
        length += len(chunk)
        times.append(chunk.get(columns.time))
        trials.append(chunk.get(columns.trial))
    spool.seek(0)

    table = Sampled(StoredRows(spool, (length, len(columns.channels)), np.float64))
    table.format = f"a table with a column for each channel{text.format_note}"
    if columns.time is not None:
        table.time = np.concatenate(times)
    if columns.trial is not None:
        table.trial = pd.concat(trials).str.strip().to_numpy()
    if names := columns.names:
        table.units = [names[k] or f"column {k + 1}" for k in columns.channels]
        table.time_unit = (
            None if columns.time is None else SAMPLE_TIME.get(tidy(names[columns.time]))
        )
    if columns.text:
        ignored = ", ".join(map(columns.name, columns.text))
        table.diagnostics.append(
            codes.TEXT_COLUMN(f"{path.name}: {ignored} holds text, and was ignored.")
        )
    return table


def _chunks(text: TextFile, layout: TableLayout, columns: Columns) -> Iterator[pd.DataFrame]:
    """Blocks of rows, indexed by their line numbers in the file."""
    path, width, skipped = text.path, layout.width, layout.first_row
    labels = [k for k in range(width) if k not in (columns.time, *columns.channels)]
    options = {"sep": layout.delimiter, "decimal": ".,"[layout.decimal_comma], "low_memory": False}
    options |= {"header": None, "names": range(width), "skiprows": skipped}
    options |= {"na_values": list(MISSING)}
    options |= {"keep_default_na": False, "skip_blank_lines": False, "skipinitialspace": True}
    try:
        size, kinds = CHUNK // width + 1, dict.fromkeys(labels, str)
        with (
            text.open() as file,
            pd.read_csv(file, chunksize=size, dtype=kinds, **options) as reader,
        ):
            for chunk in reader:
                if not isinstance(chunk.index, pd.RangeIndex):
                    raise InputError(f"{path}: the rows have more fields than the header has.")
                chunk.index += skipped + 1
                yield _checked(path, chunk, columns, layout)
    except (pd.errors.ParserError, csv.Error) as error:
        raise InputError(malformed(path, str(error), 0, layout.skipped)) from None


def _checked(
    path: Path, chunk: pd.DataFrame, columns: Columns, layout: TableLayout
) -> pd.DataFrame:
    if not pd.api.types.is_numeric_dtype(chunk[0]):
        chunk = chunk[~chunk[0].astype(str).str.match(r"#(?![A-Z/0]+[!?]|N/A)|%|//")]
    if columns.time is not None:  # without times, an empty row is a sample that is missing
        chunk = chunk[chunk.notna().any(axis=1)]
    for column in (*columns.channels, columns.time, columns.trial):
        if column is None:
            continue
        cells = given = chunk[column]
        if column != columns.trial and not pd.api.types.is_numeric_dtype(cells):
            text = cells.astype(str).str.replace(",", "." if layout.decimal_comma else ",")
            chunk = chunk.copy()
            chunk[column] = cells = pd.to_numeric(text, errors="coerce")
        bad = cells.isna() & (given.notna() | (column not in columns.channels))
        if bad.any():
            line, wanted = bad.idxmax(), "a name" if column == columns.trial else "a number"
            value = "empty" if pd.isna(given[line]) else repr(str(given[line])[:40])
            raise InputError(
                f"{path}, line {line}: {columns.name(column)} is {value}, but must be {wanted}. "
                "Mend or remove it."
            )
    return chunk


def _find(path: Path, tidied: list[str], spellings: Sequence[str], what: str) -> int | None:
    found = [k for k, name in enumerate(tidied) if name in spellings]
    if len(found) > 1:
        raise InputError(
            f"{path}: the columns {' and '.join(repr(tidied[k]) for k in found)} could each be "
            f"{what!r}. Remove or rename all but one."
        )
    return found[0] if found else None
