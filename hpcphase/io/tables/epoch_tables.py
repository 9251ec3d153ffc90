"""Conditions of an experiment, from a table with a row for each stretch of time."""

from pathlib import Path

from hpcphase.arrays import Floats
from hpcphase.errors import InputError
from hpcphase.io.tables.columns import time_columns
from hpcphase.io.tables.table import read_table
from hpcphase.recordings.epochs import Epochs
from hpcphase.recordings.time_units import rescaled

HEADER = "name", "start", "stop"
NAME = "name", "epoch", "condition", "label"
START = time_columns(("start", "start_time", "onset", "begin", "from"))
STOP = time_columns(("stop", "stop_time", "end", "end_time", "offset", "to"))


def read_epochs(path: Path, time_unit: str | None) -> Epochs:
    """In the recording's ``time_unit``, if the table states another."""
    table, header = read_table(path, HEADER), ",".join(HEADER)

    def times(spellings: dict[str, str | None]) -> Floats:
        column = table.require(list(spellings), header)
        return rescaled(table.numbers(column), spellings[column], time_unit, table.name)

    names, start, stop = table.labels(table.require(NAME, header)), times(START), times(STOP)
    try:
        return Epochs.of(names.tolist(), start, stop)
    except InputError as error:
        raise InputError(f"{table.name}: {error} Mend the table.") from None
