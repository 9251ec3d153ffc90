"""Spikes from tables with one row a spike."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from hpcphase.errors import InputError, check_choice
from hpcphase.io.simulations import is_store, open_simulation, spike_rows
from hpcphase.io.tables import read_table
from hpcphase.recordings.spikes import TIME_UNITS, Spikes

UNIT_COLUMNS = ("unit", "unit_id", "neuron", "cell", "cluster")
TRIAL_COLUMNS = ("trial", "trial_id", "sweep", "session")
TIME_COLUMNS: dict[str, str | None] = {
    stem + (f"_{unit}" if unit else ""): unit
    for stem in ("time", "spike_time", "t")
    for unit in (None, *TIME_UNITS)
}


def read_spikes(
    *paths: str | PathLike[str], time_unit: str | None = None, rate: float | None = None
) -> Spikes:
    """Read tables with the columns ``unit,time``, and optionally ``trial``, or a simulation.

    Parameters
    ----------
    paths
        One file or several. Files with different units are one recording on one clock. If they
        have a unit in common, each file is a trial, or a set of trials, of its own.
    time_unit
        The unit of the times, where the header (``time_ms``, ``time_s``) does not give it.
    rate
        If the times are sample numbers, the samples a second. They are then returned as seconds.

    Raises
    ------
    InputError
        With the file, the line and the cause, if a file cannot be read.
    """
    check_choice("time unit", time_unit, TIME_UNITS)
    if not paths:
        raise InputError("Give at least one file of spikes.")
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError(
            "A file is given twice, which would count its spikes twice. Give each once."
        )
    frames, stated = zip(*(_read_one(Path(path)) for path in paths), strict=True)
    claims = {
        unit: f"the header of {path}" for path, unit in zip(paths, stated, strict=True) if unit
    }
    if time_unit:
        claims.setdefault(time_unit, "--time-unit")
    if rate is not None:
        if not 0 < rate < np.inf:
            raise InputError(f"The rate must be a positive number of samples a second, not {rate}.")
        claims.setdefault("samples", "--rate")
    if len(claims) > 1:
        said = ", but ".join(f"{unit} by {source}" for unit, source in claims.items())
        raise InputError(f"The times are in {said}. Make them agree.")

    names = [set(frame["unit"].unique()) for frame in frames]
    if len(set().union(*names)) < sum(map(len, names)):
        for number, frame in enumerate(frames, start=1):
            frame["trial"] = f"{number}" + (":" + frame["trial"] if "trial" in frame else "")
    elif len({"trial" in frame for frame in frames}) > 1:
        raise InputError("Only some of the files have a trial column. Give it to all or to none.")
    rows = pd.concat(frames)
    time, unit = rows["time"].to_numpy(), next(iter(claims), None)
    if rate is not None:
        time, unit = time / rate, "s"
    return Spikes(time, rows["unit"], rows.get("trial"), time_unit=unit)


def _read_one(path: Path) -> tuple[pd.DataFrame, str | None]:
    if is_store(path):
        return spike_rows(open_simulation(path))
    table = read_table(path)
    unit = table.require(UNIT_COLUMNS, "unit,time")
    time = table.require(list(TIME_COLUMNS), "unit,time")
    if table.cells.empty:
        raise InputError(f"{path} has a header but no spikes.")
    rows = pd.DataFrame({"unit": table.labels(unit), "time": table.numbers(time)})
    if trial := table.find(TRIAL_COLUMNS):
        rows["trial"] = table.labels(trial)
    return rows, TIME_COLUMNS[time]
