"""The journal of a study's tasks, as one dataset."""

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import xarray as xr

from hpcphase.errors import counted
from hpcphase.io.stores.journal import Journal
from hpcphase.results.study_variables import OF_STUDIES, SCORES, inner_coordinates, keepable
from hpcphase.results.variables import Variable
from hpcphase.workflows.studies.plan import Plan

OPENING_WORDS = 4  # by which warnings are told apart
TEXT = ("method_used",)


def gather(plan: Plan, journal: Journal) -> xr.Dataset:
    grid, count = plan.grid, len(plan.grid.source_of)
    fits_of = {task.name: task.fits for task in plan.tasks if task.final}
    latest = {it["task"]: index for index, it in enumerate(journal.entries()) if "task" in it}
    scores = {
        name: np.full(count, "", object) if name in TEXT else np.full(count, np.nan)
        for name in SCORES[grid.command]
    }
    error, given = np.full(count, "", object), set[str]()
    doubted: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(count, bool))
    examples: dict[str, tuple[int, str]] = {}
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
            for text in outcome.get("doubts", ()):
                doubted[kind := _kind(text)][fit] = True
                examples[kind] = min(examples.get(kind, (fit, text)), (fit, text))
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
    labels = _labels(kept)
    for name in filter(kept.__contains__, plan.study.spec.keep):
        add(name, keepable(grid.command)[name], _stacked(kept[name], labels, count))
    for dim, values in labels.items():
        if declared := inner_coordinates(grid.command).get(dim):
            result.coords[dim] = dim, _as_array(values), declared.attributes(time_unit)
    kinds = sorted(examples, key=lambda kind: (-doubted[kind][grid.fit_of].sum(), kind))
    if kinds:
        texts = _as_array([examples[kind][1] for kind in kinds])
        result.coords["caution"] = "caution", texts, OF_STUDIES["caution"].attributes(None)
        add("doubt", OF_STUDIES["doubt"], np.stack([doubted[kind] for kind in kinds], axis=1))
    add("error", OF_STUDIES["error"], error)
    result.attrs = plan.provenance() | {"time_unit": time_unit}
    result.attrs["failed_cells"] = int(np.sum(result["error"].to_numpy() != ""))
    result.attrs["warnings"] = _warnings(plan, result)
    return result


def _kind(warning: str) -> str:
    words = re.findall(r"\b[^\W\d]+\b", warning.removeprefix("In the simulation: "))
    return " ".join(words[:OPENING_WORDS])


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


def _warnings(plan: Plan, result: xr.Dataset) -> list[str]:
    cells, errors = plan.grid.fit_of.size, Counter(result["error"].to_numpy().ravel().tolist())
    del errors[""]
    found = [f"{counted(n, 'cell')} failed: {cause}" for cause, n in errors.most_common(3)]
    if len(errors) > 3:
        found.append(f"{counted(len(errors) - 3, 'further cause')} of failure: see `error`.")
    for text in result["caution"].to_numpy().tolist() if "caution" in result else ():
        number = result["doubt"].sel(caution=text).sum().item()
        found.append(f"In {number:,} of {counted(cells, 'cell')}, as in the first of them: {text}")
    if errors.total() < cells:
        lacking = [name for name in plan.study.spec.keep if name not in result]
        found += [f"No fit has {name!r}, so it was not kept." for name in lacking]
    return found
