"""Named arrays in MATLAB and .npz files, as spikes or as signals."""

from collections.abc import Callable, Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from pandas.api.types import union_categoricals

from hpcphase.errors import InputError, check_choice, listing
from hpcphase.io.limits import check_counts
from hpcphase.io.readers.archives import Variables, load_variables, take_variables
from hpcphase.io.readers.events import (
    Events,
    as_times,
    from_matrix,
    from_trains,
    holds_times,
    labelled,
    rises,
)
from hpcphase.io.readers.sampled import Sampled
from hpcphase.io.tables import columns
from hpcphase.results import codes

RATES = ("fs", "fsamp", "rate", "sample_rate", "sampling_rate", "srate", "sfreq", "sr")
NAMES = ("names", "name", "labels", "label", "unit_names", "channel_names", "channels")
NAMES_OF_UNITS = (*NAMES, "units", "unit_ids", "id")
METADATA = (*RATES, *NAMES_OF_UNITS, "duration", "n_units", "dt")
UNIT_VARIABLES = (*columns.UNIT, "i", "id", "ids", "clu", "spike_ids", "spike_units")
TIMES = (*columns.SPIKE_TIME, "st")


def _is_numeric(value: Any, *dimensions: int) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iuf" and value.ndim in dimensions


def _is_cells(value: Any) -> bool:
    """A list of numeric lists, perhaps in rows."""
    if not isinstance(value, list):
        return False
    cells = [it for row in value for it in (row if isinstance(row, list) else [row])]
    numeric = all(
        it is None or np.size(it) == 0 or _is_numeric(np.squeeze(it), 0, 1) for it in cells
    )
    return numeric and any(np.size(it) > 1 for it in cells)


def _structure(name: str) -> str:
    return name.rpartition(".")[0]


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _metadata_for(variables: Variables, name: str) -> Variables:
    """The variables that may give the names, times or sampling rate of the one called ``name``.

    Structures that hold other data are left out. Those nearest to ``name`` come last, and so win.
    """
    holders = {_structure(k) for k, it in variables.items() if _is_cells(it) or _is_data(it)}
    own = {k: f"{name}.".startswith(f"{_structure(k)}.") or "." not in k for k in variables}
    kept = [k for k in variables if own[k] or _structure(k) not in holders]
    return {k: variables[k] for k in sorted(kept, key=lambda k: (own[k], k.count(".")))}


def _is_data(value: Any) -> bool:
    return _is_numeric(value, 1, 2) and value.size > 20


def _named(variables: Variables, spellings: Iterable[str]) -> str | None:
    short = {columns.tidy(_field(name)): name for name in variables}
    return next((short[it] for it in spellings if it in short), None)


def _rate(variables: Variables) -> float | None:
    value = variables.get(_named(variables, RATES) or "")
    return float(value) if _is_numeric(value, 0) and 0 < value < np.inf else None  # type: ignore[arg-type, operator]


def _names(variables: Variables, spellings: Iterable[str], count: int) -> list[Any] | None:
    stored = variables.get(_named(variables, spellings) or "", [])
    names = np.ravel(np.array(stored, object)).tolist()
    names = [it.strip() if isinstance(it, str) else it for it in names]
    plain = all(isinstance(it, str | int | float) for it in names)
    return names if plain and len(names) == count == len(set(names)) else None


def _only_candidate(path: Path, variables: Variables, candidates: list[str], what: str) -> str:
    if len(candidates) != 1:
        held = listing(candidates or list(variables), 12) or "nothing"
        if candidates:
            raise InputError(f"{path} could have its {what} in {held}. Name one with --variable.")
        raise InputError(
            f"{path} has {held}, but no {what} in a form that is read. Save them as a full matrix "
            "of two dimensions, or as a vector for each unit."
        )
    return candidates[0]


def _selected(path: Path, variables: Variables, name: str | None) -> Variables:
    """The named variable, or the fields of the named structure. With no name, all."""
    own = {key: it for key, it in variables.items() if f"{key}.".startswith(f"{name}.")}
    if name is not None and not own:
        check_choice(f"variable of {path}", name, list(variables))
    return own if name else variables


def _time_unit_pairs(variables: Variables) -> dict[str, str]:
    """Maps each variable of spike times to the equally long one that has the spikes' units."""
    pairs = {}
    for structure in dict.fromkeys(map(_structure, variables)):
        own = {k: it for k, it in variables.items() if _structure(k) == structure}
        unit, time = _named(own, UNIT_VARIABLES), _named(own, TIMES)
        if unit and time and _is_numeric(own[time], 1) and np.shape(own[unit]) == own[time].shape:
            pairs[time] = unit
    return pairs


def _vectors(variables: Variables) -> Variables:
    """The vectors that may be trains. If several structures have a field of times, only those."""
    plain = {k: it for k, it in variables.items() if _is_numeric(it, 0, 1)}
    timed = {k: it for k, it in plain.items() if columns.tidy(_field(k)) in TIMES}
    if len({*map(_structure, timed)}) > 1:
        return timed
    return {k: it for k, it in plain.items() if columns.tidy(_field(k)) not in METADATA}


def _with_short_names(variables: Variables) -> Variables:
    """Keyed by field name if that is unique, or else by structure name, or else by both."""
    ways: list[Callable[[str], str]] = [_field, _structure, str]
    part = next(it for it in ways if len({*map(it, variables)}) == len(variables))
    return {part(name): it for name, it in variables.items()}


def holds_spikes(path: Path, name: str | None) -> bool:
    variables = _selected(path, load_variables(path), name)
    if _time_unit_pairs(variables) or any(map(_is_cells, variables.values())):
        return True
    if matrices := [key for key, it in variables.items() if _is_numeric(it, 2)]:
        largest = max(matrices, key=lambda key: variables[key].size)
        clock = _named(_metadata_for(load_variables(path), largest), columns.SAMPLE_TIME)
        return clock in (None, largest) and holds_times(variables[largest])
    return all(rises(np.ravel(it).astype(float)) for it in _vectors(variables).values())


def spikes_in(path: Path, name: str | None) -> Events:
    variables = _selected(path, every := take_variables(path), name)
    kind, first = ("MATLAB", 1) if path.suffix.lower() == ".mat" else ("NumPy", 0)
    cells = [key for key, it in variables.items() if _is_cells(it)]
    matrices = [key for key, it in variables.items() if _is_numeric(it, 2)]

    def names(count: int) -> Iterable[Any]:
        given = _names(_metadata_for(every, name or ""), NAMES_OF_UNITS, count)
        return given or range(first, first + count)

    if pairs := _time_unit_pairs(variables):
        choices = [_structure(key) or key for key in pairs]
        name = [*pairs][choices.index(_only_candidate(path, variables, choices, "spike times"))]
        found = _from_pair(kind, path, _metadata_for(variables, name), pairs[name], name)
    elif cells:
        name = _only_candidate(path, variables, cells, "spike times")
        found = _from_cells(f"MATLAB cell array {name}", path, variables[name], names)
    elif matrices or not (trains := _vectors(variables)):
        name = _only_candidate(path, variables, matrices, "spike times")
        found = from_matrix(f"{kind} array {name}", path, variables[name], names)
    else:
        name = next(iter(trains))
        found = from_trains(f"{kind} arrays, one for each unit", path, _with_short_names(trains))
    found.time_unit = columns.SPIKE_TIME.get(columns.tidy(_field(name)))
    rate = _rate(_metadata_for(every, name))
    if found.time_unit in (None, "samples") and rate and np.all(found.time % 1 == 0):
        found.guessed, found.time_unit, found.rate = not found.time_unit, "samples", rate
    return found


def _from_pair(kind: str, path: Path, variables: Variables, unit: str, time: str) -> Events:
    check_counts(path, len(variables[time]))
    units, times = labelled(variables[unit]), as_times(f"{path}: {time}", variables[time])
    if len({name.strip() for name in units.categories}) == len(units.categories):
        units = units.rename_categories(str.strip)  # a matrix of characters is padded
    found = Events(f"{kind} arrays {unit} and {time}", units, times)
    if (trial := _named(variables, columns.TRIAL)) and np.shape(variables[trial]) == times.shape:
        found.trial = labelled(variables[trial])
    return found


def _from_cells(
    what: str, path: Path, cells: list[Any], names: Callable[[int], Iterable[Any]]
) -> Events:
    """In a cell array of two dimensions, rows are units and columns are trials."""
    rows, trials = [row if isinstance(row, list) else [row] for row in cells], []
    for column in zip_longest(*rows):
        trains: Iterable[Any] = ([] if it is None else it for it in column)
        trials.append(from_trains(what, path, dict(zip(names(len(rows)), trains, strict=True))))
    found = trials[0]
    if len(trials) > 1:
        sizes = [len(it.time) for it in trials]
        found.trial = labelled(np.repeat(range(1, len(trials) + 1), sizes))
        found.unit = union_categoricals([it.unit for it in trials])
        found.time = np.concatenate([it.time for it in trials])
        found.diagnostics.append(
            codes.CELL_ARRAY_LAYOUT(
                f"The cell array was read as {len(rows)} units (its rows) in {len(trials)} "
                "trials. If it is the other way round, transpose it."
            )
        )
    return found


def signals_in(path: Path, name: str | None) -> Sampled:
    variables = _selected(path, every := take_variables(path), name)
    data = {k: it for k, it in variables.items() if _is_data(it)}
    data = {k: it for k, it in data.items() if columns.tidy(_field(k)) not in columns.SAMPLE_TIME}
    matrices = [key for key, it in data.items() if it.ndim == 2 and max(it.shape) > 20]
    one_per_channel = not matrices and len({it.shape for it in data.values()}) == 1
    name = (
        next(iter(data))
        if one_per_channel
        else _only_candidate(path, variables, matrices, "signals")
    )
    clock = _named(every := _metadata_for(every, name), columns.SAMPLE_TIME)
    units: list[Any] | None
    if one_per_channel:
        name, values, units = listing([*data]), np.column_stack([*data.values()]), [*data]
    else:
        values, time = data[name], np.shape(every.get(clock or "", 0))
        transposed = time == values.shape[1:] if time else values.shape[1] > values.shape[0]
        values = values.T if transposed else values
        units = _names(every, NAMES, values.shape[1])
    found = Sampled(values, units, format=f"the array {name}")
    if clock and _is_numeric(every[clock], 1):
        found.time = every[clock]
        found.time_unit = columns.SAMPLE_TIME[columns.tidy(_field(clock))]
    else:
        found.rate = _rate(every)
    return found
