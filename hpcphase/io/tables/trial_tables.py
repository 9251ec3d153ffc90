"""The tables of a PRC experiment: trials, baseline intervals, raw times, and a waveform."""

from pathlib import Path

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.errors import InputError, listing
from hpcphase.io.tables import columns
from hpcphase.io.tables.table import Table, read_table
from hpcphase.recordings.trials import PulseTrials, first_invalid_trial

Timed = tuple[Floats, str | None]  # with the unit that the header gives


def read_trials(path: Path) -> PulseTrials:
    return trials_in(read_table(path, ["pulse_time", "interval"]))


def trials_in(table: Table) -> PulseTrials:
    path, header = table.name, "pulse_time,interval"
    pulse_time, pulse_unit = _times(table, columns.PULSE, header)
    interval, unit = _times(table, columns.INTERVAL, header)
    if pulse_unit and unit and pulse_unit != unit:
        raise InputError(f"{path} has pulse times in {pulse_unit}, but intervals in {unit}.")
    if fault := first_invalid_trial(pulse_time, interval):
        raise InputError(f"{path}, line {table.cells.index[fault[0]]}: {fault[1]}")
    return PulseTrials(pulse_time, interval, time_unit=unit or pulse_unit)


def read_baseline(path: Path) -> Timed:
    table = read_table(path, ["interval"])
    interval, unit = _times(table, columns.INTERVAL, "interval")
    if fault := first_invalid_trial(0 * interval, interval):
        raise InputError(f"{path}, line {table.cells.index[fault[0]]}: {fault[1]}")
    return interval, unit


def read_events(path: Path) -> tuple[dict[str, Floats], str | None]:
    """The times of one cell's spikes, or of its pulses, by sweep."""
    table = read_table(path, ["time"])
    time, unit = _times(table, columns.SPIKE_TIME | columns.PULSE, "time")
    if (column := table.find(columns.UNIT)) and len(names := table.labels(column).unique()) > 1:
        raise InputError(
            f"{path} has the units {listing(list(names))}. Keep the one that got pulses."
        )
    if (column := table.find(columns.TRIAL)) is None:
        return {"": time}, unit
    groups = table.cells.groupby(table.labels(column)).indices
    return {name: time[rows] for name, rows in groups.items()}, unit


def read_waveform(path: Path) -> tuple[Floats, str | None]:
    """(sample, 2): the time since a source's spike, and the current that it gives."""
    table = read_table(path, ["time", "current"])
    time, unit = _times(table, columns.SAMPLE_TIME, "time,current")
    current = table.numbers(table.require(("current", "input", "value"), "time,current"))
    return np.column_stack([time, current]), unit


def _times(table: Table, units: dict[str, str | None], header: str) -> Timed:
    column = table.require(list(units), header)
    if table.cells.empty:
        raise InputError(f"{table.name} has a header but no rows.")
    return table.numbers(column), units[column]
