"""An inference's tables, with a row for each pair or unit at each point of a curve."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from hpcphase.arrays import Flags
from hpcphase.errors import InputError
from hpcphase.results.links import is_too_short
from hpcphase.results.listed import asked_pairs, ends_of, is_listed, pair_ends, with_curves
from hpcphase.results.variables import UNIT

MOST_ROWS = 20_000_000
FIRST = "weight", "probability", "p_value", "coupling"  # of the columns
Columns = dict[str, np.ndarray]


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(f"That is {count:,} rows, and the limit is {MOST_ROWS:,}. Export as .nc.")


def _places(result: xr.Dataset, chosen: Flags) -> tuple[np.ndarray, ...]:
    """An index to the chosen pairs, in order of source and then of target."""
    order = np.lexsort(ends_of(result, chosen))
    return tuple(it[order] for it in np.nonzero(chosen))


def _columns(result: xr.Dataset, chosen: Flags, dims: Sequence[str] = ()) -> Columns:
    """Of the chosen pairs, every variable that runs along ``dims`` and no others."""
    names, places = result["target"].to_numpy(), _places(result, chosen)
    target, source = (it[places] for it in pair_ends(result))
    points = [result["part_time" if dim == "part" else dim].to_numpy() for dim in dims]
    length = int(np.prod([len(it) for it in points]))
    check_rows(len(source) * length)
    rows = {"source": names[source].repeat(length), "target": names[target].repeat(length)}
    for dim, grid in zip(dims, np.meshgrid(*points, indexing="ij"), strict=True):
        rows["time" if dim == "part" else dim] = np.tile(grid.ravel(), len(source))
    for name in dict.fromkeys([*(it for it in FIRST if it in result), *sorted(map(str, result))]):
        if result[name].dims == (*result["connected"].dims, *dims):
            rows[name] = result[name].to_numpy()[places].ravel()
    return rows


def _of_links(result: xr.Dataset, dims: Sequence[str] = ()) -> pd.DataFrame:
    rows = _columns(result, result["connected"].to_numpy(), dims)
    return pd.DataFrame(rows).drop(columns="connected", errors="ignore")


def _curves(result: xr.Dataset) -> pd.DataFrame:
    if is_listed(result):
        result = with_curves(result.isel(pair=result["connected"].to_numpy()), locks=False)
    return _of_links(result, ["phase"])


def _pairs(result: xr.Dataset) -> pd.DataFrame:
    rows = _columns(result, asked_pairs(result))
    if is_too_short(result.attrs):  # False or 0 would say that the pair was tested
        for name in rows.keys() & {"connected", "crosstalk"}:
            rows[name] = np.where(rows[name], rows[name], np.nan)
    return pd.DataFrame(rows)


def _units(result: xr.Dataset) -> pd.DataFrame:
    first = "period", "period_low", "period_high", "relative_phase"
    own = [it for it in sorted(map(str, result)) if result[it].dims == UNIT]
    rows = {it: result[it].to_numpy() for it in (*first, *own)}
    return pd.DataFrame({"unit": result["target"].to_numpy()} | rows)


def _through_time(result: xr.Dataset, clock: dict[str, str], own: dict[str, str]) -> pd.DataFrame:
    """A row for each unit at each time. The dictionaries give each column's variable."""
    names = result["target"].to_numpy()
    rows = {"unit": names.repeat(result[clock["time"]].size)}
    rows |= {column: np.tile(result[name], len(names)) for column, name in clock.items()}
    return pd.DataFrame(rows | {it: result[name].to_numpy().ravel() for it, name in own.items()})


def _phases(result: xr.Dataset) -> pd.DataFrame:
    clock = {"trial": "moment_trial", "time": "moment_time"}
    return _through_time(result, clock, {"phase": "phase_course"})


def _frequencies(result: xr.Dataset) -> pd.DataFrame:
    own = {it: it for it in ("frequency_course", "frequency_course_sd")}
    return _through_time(result, {"time": "part_time"}, own)


def _comparisons(result: xr.Dataset, error: np.ndarray, p_value: np.ndarray) -> Columns:
    """Two columns for each epoch that a row is compared with, from arrays (..., other epoch)."""
    return {
        f"{quantity}_vs_{name}": values[..., place].ravel()
        for place, name in enumerate(result["other_epoch"].to_numpy())
        for quantity, values in (("difference_sd", error), ("p_value", p_value))
    }


def _epochs(result: xr.Dataset) -> pd.DataFrame:
    rows = {it: result[it].to_numpy() for it in ("epoch", "mean_coupling", "mean_coupling_sd")}
    tests = (result[f"mean_coupling_{it}"].to_numpy() for it in ("difference_sd", "p_value"))
    return pd.DataFrame(rows | _comparisons(result, *tests))


def _epoch_pairs(result: xr.Dataset) -> pd.DataFrame:
    fitted = asked_pairs(result) & result["epoch_weight"].notnull().any("epoch").to_numpy()
    rows, places = _columns(result, fitted, ["epoch"]), _places(result, fitted)
    rows["connected"] = result["connected"].to_numpy()[places].repeat(result.sizes["epoch"])
    tests = (result[f"epoch_{it}"].to_numpy()[places] for it in ("difference_sd", "p_value"))
    return pd.DataFrame(rows | _comparisons(result, *tests))


def _responses(result: xr.Dataset) -> pd.DataFrame:
    """The response is at the target's phase and the forcing at the source's, on one grid."""
    chosen = result["connected"].to_numpy() & result["product_share"].notnull().to_numpy()
    rows = _columns(result, chosen, ["target_phase"]) | _columns(result, chosen, ["source_phase"])
    return pd.DataFrame(rows).drop(columns="source_phase").rename(columns={"target_phase": "phase"})


def _triplets(result: xr.Dataset) -> pd.DataFrame:
    """Each that was tested, once."""
    table = pd.DataFrame(_columns(result, asked_pairs(result), ["other_source"]))
    place = result.indexes["target"].get_indexer
    once = place(table["source"]) < place(table["other_source"])
    table.insert(1, "other_source", table.pop("other_source"))
    return table[once & table["triplet_p_value"].notna()].reset_index(drop=True)


# Each table, with the variable that it needs. It is made of a result from `listed`.
TABLES: dict[str, tuple[str, Callable[[xr.Dataset], pd.DataFrame]]] = {
    "edges": ("connected", _of_links),
    "pairs": ("connected", _pairs),
    "curves": ("coupling_cos", _curves),
    "courses": ("weight_course", partial(_of_links, dims=["part"])),
    "frequencies": ("frequency_course", _frequencies),
    "epochs": ("mean_coupling", _epochs),
    "epoch-pairs": ("epoch_weight", _epoch_pairs),
    "surfaces": ("coupling_surface", partial(_of_links, dims=["target_phase", "source_phase"])),
    "responses": ("response", _responses),
    "resonances": ("resonance", partial(_of_links, dims=["target_harmonic", "source_harmonic"])),
    "triplets": ("triplet_p_value", _triplets),
    "units": ("phase_course", _units),
    "phases": ("phase_course", _phases),
}
