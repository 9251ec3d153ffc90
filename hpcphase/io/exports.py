"""A result as a table, a graph, or the arrays of other programs."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hpcphase.errors import InputError
from hpcphase.io.inference_tables import TABLES, check_rows
from hpcphase.results.lean import LISTS, is_lean
from hpcphase.results.listed import has_variable, listed
from hpcphase.results.population_variables import is_population
from hpcphase.results.study_variables import OF_EDGES
from hpcphase.results.variables import PAIR

MOST_BYTES = 2e9  # of a variable, by the formats' own limit
CONTENTS = {
    "reduce": ("curves",),
    "prc": ("curves", "trials"),
    "sweep": ("cells",),
}
OF_POPULATION = {"curves": ("phase",), "cells": ("cell",), "cell-curves": ("cell", "phase")}
NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def contents_of(result: xr.Dataset) -> list[str]:
    """The tables that it can give. The first is the usual one."""
    command = result.attrs["command"]
    if command == "infer":
        return [what for what, (needed, _) in TABLES.items() if has_variable(result, needed)]
    if command == "simulate" and "current" in result:
        return ["spikes", "curves"]
    if command == "simulate":
        return ["trials"] if "pulse_time" in result else ["edges", "spikes"]
    if command == "sweep" and ("edge_source" in result or "connected" in result):
        return ["cells", "edges"]
    if is_population(result.attrs):
        return list(OF_POPULATION)
    return list(CONTENTS[command])


def as_table(result: xr.Dataset, what: str) -> pd.DataFrame:
    command = result.attrs["command"]
    if command == "infer":
        return TABLES[what][1](listed(result))
    if (command, what) == ("sweep", "edges"):
        return _edges_of_study(result)
    if what in ("edges", "spikes"):
        return _of_simulation(result, what)
    if command == "reduce":
        result = result.sel(variable=result.attrs["marker"], drop=True)
    rows = (
        OF_POPULATION
        if is_population(result.attrs)
        else {"curves": ("phase",), "trials": ("trial",)}
    )
    dims = rows.get(what) or tuple(result.attrs["axes"])
    own = result[[name for name, it in result.items() if it.dims == dims]]
    if not dims:
        return pd.DataFrame([{name: it.item() for name, it in own.items()}])
    return own.to_dataframe(dims).reset_index(drop=what == "trials")


def _edges_of_study(result: xr.Dataset) -> pd.DataFrame:
    """A row for each link of each cell. They may have been kept as a list, or as matrices."""
    axes, as_list = result.attrs["axes"], "edge_source" in result
    found = result["edge_source"] != "" if as_list else result["connected"] == 1
    places = dict(zip(found.dims, np.nonzero(found.to_numpy()), strict=True))
    rows = {
        dim: result[dim].to_numpy()[places[dim]] for dim in (*axes, *PAIR[::-1] * (not as_list))
    }
    first = [it for it in OF_EDGES if it in result] if as_list else sorted(map(str, result))
    of_cells = [it for it in ("method_used", "data_time_unit") if it in result]
    for name in dict.fromkeys([*first, *of_cells]):
        if name in of_cells or (result[name].dims == found.dims and name != "connected"):
            index = tuple(places[dim] for dim in result[name].dims)
            rows[name.removeprefix("edge_")] = result[name].to_numpy()[index]
    return pd.DataFrame(rows, range(len(places[found.dims[-1]])))


def _of_simulation(result: xr.Dataset, what: str) -> pd.DataFrame:
    if what == "edges":
        return pd.DataFrame({it: result[f"edge_{it}"] for it in ("source", "target", "weight")})
    check_rows(result.sizes["spike"])
    time = "_".join(filter(None, ["time", result.attrs["time_unit"]]))
    if "spike_sweep" in result:
        return pd.DataFrame({time: result["spike_time"], "trial": result["spike_sweep"]})
    rows = {"unit": result["spike_unit"], time: result["spike_time"]}
    return pd.DataFrame(
        rows | ({"trial": result["spike_trial"]} if "spike_trial" in result else {})
    )


def write_graphml(result: xr.Dataset, edges: pd.DataFrame, path: Path) -> None:
    import networkx

    graph, inferred = networkx.DiGraph(), result.attrs["command"] == "infer"
    graph.graph["warnings"] = _xml("\n".join(result.attrs["warnings"]))
    dim = "target" if inferred else "unit"
    own = {k: it.to_numpy() for k, it in result.items() if it.dims == (dim,) and k != "spike_time"}
    for place, name in enumerate(result[dim].to_numpy()):
        graph.add_node(_xml(name), **_known({str(k): it[place] for k, it in own.items()}))
    if not inferred:  # several kinds of link may join one pair
        edges = edges.groupby(["source", "target"], as_index=False).sum()
    for row in edges.to_dict("records"):
        graph.add_edge(_xml(row.pop("source")), _xml(row.pop("target")), **_known(row))
    networkx.write_graphml(graph, path)


def _xml(text: object) -> str:
    return NOT_XML.sub("\ufffd", str(text))


def _known(values: dict[str, Any]) -> dict[str, Any]:
    plain = {name: np.asarray(it).item() for name, it in values.items() if it == it}
    return {name: _xml(it) if isinstance(it, str) else it for name, it in plain.items()}


def write_matlab(result: xr.Dataset, path: Path) -> None:
    """Every variable, with its dimensions, units and meaning in the structure ``about``."""
    from scipy.io import savemat

    _check_bytes(result := _with_indices(result) if is_lean(result) else result)
    about = {
        str(name): {"dims": np.array(it.dims, object), **it.attrs}
        for name, it in result.variables.items()
    }
    arrays = {str(name): it.to_numpy() for name, it in result.variables.items()}
    arrays = {k: it.astype(object) if it.dtype.kind in "OTU" else it for k, it in arrays.items()}
    notes = {"about": about, "attributes": json.dumps(result.attrs)}
    notes["warnings"] = np.array(result.attrs["warnings"], object)
    savemat(path, arrays | notes, long_field_names=True, do_compression=True, oned_as="column")


def _with_indices(lean: xr.Dataset) -> xr.Dataset:
    """For MATLAB's sparse and digraph, in place of the edges' names, which are slow as cells."""
    index = lean.get_index("target")
    for dim in (it for it in LISTS if it in lean.dims):
        names = [f"{dim}_{end}" for end in PAIR]
        ends = np.array([index.get_indexer(lean[it].to_numpy().astype(object)) for it in names])
        about = {"units": "1", "long_name": "position of the unit in target, counted from one"}
        indices = {
            f"{it}_index": (dim, at + 1.0, about) for it, at in zip(names, ends, strict=True)
        }
        # The user may have selected units.
        lean = lean.drop_vars(names).assign(indices).isel({dim: (ends >= 0).all(axis=0)})
    return lean


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    """Version 3, which every library opens. Attributes that are not plain become JSON."""
    _check_bytes(result)
    # An empty dimension would be taken for the unlimited one.
    plain = result.drop_dims(
        [dim for dim, size in result.sizes.items() if not size]
    ).drop_encoding()
    for name, array in list(plain.variables.items()):
        if array.dtype.kind in "OTU" or _outgrows(array, 2**53):
            plain[name] = array.dims, array.to_numpy().astype(object).astype(str), array.attrs
        elif _outgrows(array, 2**31):  # the format has no longer integers, but doubles hold these
            plain[name] = array.dims, array.to_numpy().astype(float), array.attrs
    plain.attrs = {
        name: it
        if isinstance(it, str | float) or (type(it) is int and abs(it) < 2**31)
        else json.dumps(it)
        for name, it in result.attrs.items()
    }
    plain.to_netcdf(path, engine="scipy", format="NETCDF3_64BIT")


def _outgrows(array: xr.Variable, limit: int) -> bool:
    return array.dtype.kind in "iu" and not -limit <= int(array.min()) <= int(array.max()) < limit


def _check_bytes(result: xr.Dataset) -> None:
    for name, array in result.items():
        if array.nbytes > MOST_BYTES:
            raise InputError(
                f"{name} takes {array.nbytes / 1e9:.1f} GB, and this format holds "
                f"{MOST_BYTES / 1e9:g} GB a variable. Read the zarr store itself."
            )
