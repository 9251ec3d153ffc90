"""The journal of a study's tasks, as one dataset."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from hpcphase.errors import counted
from hpcphase.io.stores.journal import Journal
from hpcphase.results import codes
from hpcphase.results.diagnostics import Diagnostic
from hpcphase.results.study_variables import OF_STUDIES, SCORES, inner_coordinates, keepable
from hpcphase.results.variables import Variable
from hpcphase.workflows.declarations import variables_of
from hpcphase.workflows.studies.plan import Plan

CAUSES_SHOWN, OPENING_WORDS = 3, 4
TEXT = ("method_used",)


def gather(plan: Plan, journal: Journal) -> tuple[xr.Dataset, list[Diagnostic]]:
    """The study's result, and the warnings that it should carry."""
    grid, count = plan.grid, len(plan.grid.source_of)
    fits_of = {task.name: task.fits for task in plan.tasks if task.final}
    latest = {it["task"]: index for index, it in enumerate(journal.entries()) if "task" in it}
    scores = {
        name: np.full(count, "", object) if name in TEXT else np.full(count, np.nan)
        for name in SCORES[grid.command]
    }
    error, given = np.full(count, "", object), set[str]()
    warned: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(count, bool))  # by kind
    examples: dict[str, tuple[int, Diagnostic]] = {}  # by kind: the first fit, and its warning
    kept: dict[str, dict[int, xr.DataArray]] = defaultdict(dict)
    for index, entry in enumerate(journal.entries()):
        if entry.get("task") not in fits_of or latest[entry["task"]] != index:
            continue
        fits = fits_of[entry["task"]]
        outcomes = entry.get("outcomes") or [{"error": entry["error"]}] * len(fits)
        for fit, outcome in zip(fits, outcomes, strict=True):
            error[fit] = outcome.get("error", "")
            given.update(outcome.get("scores", ()))
            for name, value in outcome.get("scores", {}).items():
                scores[name][fit] = value
            for kind, found in _by_kind(outcome.get("diagnostics", ())).items():
                warned[kind][fit] = True
                examples[kind] = min(examples.get(kind, (fit, found)), (fit, found))
            for name, array in outcome.get("kept", {}).items():
                kept[name][fit] = xr.DataArray.from_dict(array)

    units = {shape.time_unit for shape in grid.shapes}
    time_unit = units.pop() if len(units) == 1 else None
    result = xr.Dataset(coords=_axes(plan))

    def add(name: str, declared: Variable, by_fit: np.ndarray) -> None:
        dims = (*plan.dims, *declared.dims)
        result[name] = (
            dims,
            np.asarray(by_fit[grid.fit_of], by_fit.dtype),
            declared.attributes(time_unit),
        )

    for name in filter(given.__contains__, scores):
        add(name, SCORES[grid.command][name], scores[name])
    labels, single = _labels(kept), variables_of(grid.command)
    for name in filter(kept.__contains__, plan.study.spec.keep):
        add(name, keepable(grid.command, single)[name], _stacked(kept[name], labels, count))
    for dim, values in labels.items():
        if declared := inner_coordinates(grid.command, single).get(dim):
            result.coords[dim] = dim, _as_array(values), declared.attributes(time_unit)
    cells = {kind: int(fits[grid.fit_of].sum()) for kind, fits in warned.items()}
    kinds = sorted(
        examples, key=lambda kind: (-cells[kind], _words(examples[kind][1].message), kind)
    )
    firsts = [examples[kind][1] for kind in kinds]
    if kinds:
        texts = {
            "caution": [it.message for it in firsts],
            "caution_code": [it.code.name for it in firsts],
        }
        for name, values in texts.items():
            result.coords[name] = "caution", _as_array(values), OF_STUDIES[name].attributes(None)
        add("doubt", OF_STUDIES["doubt"], np.stack([warned[kind] for kind in kinds], axis=1))
    add("error", OF_STUDIES["error"], error)
    result.attrs = plan.provenance() | {"time_unit": time_unit}
    result.attrs["failed_cells"] = int(np.sum(result["error"].to_numpy() != ""))
    return result, list(_diagnose(plan, result, firsts, [cells[kind] for kind in kinds]))


def _by_kind(stored: Iterable[Any]) -> dict[str, Diagnostic]:
    """One fit's warnings by their codes, or their opening words if they were stored without any.

    Where several are of one kind, one stands for them, with all of their units.
    """
    merged: dict[str, Diagnostic] = {}
    for found in sorted(map(Diagnostic.from_json, stored)):
        uncoded = found.code == codes.UNCODED
        kind = " ".join(_words(found.message)[:OPENING_WORDS]) if uncoded else found.code.name
        first = merged.get(kind, found)
        merged[kind] = first._replace(units=tuple(dict.fromkeys(first.units + found.units)))
    return merged


def _words(message: str) -> list[str]:
    """Without the numbers."""
    return re.findall(r"\b[^\W\d]+\b", message.removeprefix("In the simulation: "))


def _axes(plan: Plan) -> dict[str, Any]:
    return {
        dim: (dim, _as_array(axis.labels), {"units": "as given", "long_name": axis.name})
        for dim, axis in zip(plan.dims, plan.study.axes, strict=True)
    }


def _as_array(labels: list[Any]) -> np.ndarray:
    return np.array(labels, object if isinstance(labels[0], str) else None)


def _labels(kept: dict[str, dict[int, xr.DataArray]]) -> dict[str, list[Any]]:
    """Along each of the kept variables' own dimensions, all that any cell has."""
    seen: dict[str, dict[Any, None]] = defaultdict(dict)
    arrays = [each[fit] for _, each in sorted(kept.items()) for fit in sorted(each)]
    for array in sorted(arrays, key=lambda array: -array.size):
        for dim in map(str, array.dims):
            seen[dim] |= dict.fromkeys(array[dim].to_numpy().tolist())
    named = {dim: isinstance(next(iter(it), ""), str) for dim, it in seen.items()}
    return {dim: list(it) if named[dim] else sorted(it) for dim, it in seen.items()}


def _stacked(arrays: dict[int, xr.DataArray], labels: dict[str, Any], count: int) -> np.ndarray:
    """(fit, ...), with NaN for what a fit lacks."""
    dims = [*map(str, next(iter(arrays.values())).dims)]
    places = {dim: {label: index for index, label in enumerate(labels[dim])} for dim in dims}
    stacked = np.full((count, *(len(labels[dim]) for dim in dims)), np.nan)
    for fit, array in arrays.items():
        where = [[places[dim][it] for it in array[dim].to_numpy().tolist()] for dim in dims]
        stacked[fit : fit + 1][np.ix_([0], *where)] = array.to_numpy()
    return stacked


def _diagnose(
    plan: Plan, result: xr.Dataset, examples: list[Diagnostic], counts: list[int]
) -> Iterator[Diagnostic]:
    """With the first warning of each kind, and the number of cells that gave one."""
    cells, errors = plan.grid.fit_of.size, Counter(result["error"].to_numpy().ravel().tolist())
    del errors[""]
    for cause, number in errors.most_common(CAUSES_SHOWN):
        yield codes.FAILED_CELLS(f"{counted(number, 'cell')} failed: {cause}")
    if (further := len(errors) - CAUSES_SHOWN) > 0:
        yield codes.FAILED_CELLS(f"{counted(further, 'further cause')} of failure: see `error`.")
    for example, number in zip(examples, counts, strict=True):
        where = f"In {number:,} of {counted(cells, 'cell')}, as in the first of them"
        yield example._replace(message=f"{where}: {example.message}")
    if errors.total() < cells:
        for name in plan.study.spec.keep:
            if name not in result:
                yield codes.NOT_KEPT(f"No fit has {name!r}, so it was not kept.")
