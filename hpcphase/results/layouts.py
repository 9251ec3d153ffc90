"""An estimate's variables as a dataset: with matrices, or with lists of edges."""

import numpy as np
import xarray as xr

from hpcphase.arrays import Variables
from hpcphase.results.fourier import curves_and_locks, phase_grid
from hpcphase.results.lean import edge_lists
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.pairs import PairList
from hpcphase.results.variables import PAIR, Declarations, as_dataset


def dense_result(
    values: Variables, pairs: PairList, declarations: Declarations, time_unit: str | None
) -> xr.Dataset:
    """With every pair's curves, and the locks of the links."""
    values = values | {
        name: it.reshape(pairs.n_units, pairs.n_units, *it.shape[1:])
        for name, it in values.items()
        if declarations[name].dims[:2] == PAIR
    }
    if "coupling_cos" in values:
        series = values["coupling_cos"], values["coupling_sin"]
        values |= curves_and_locks(*series, values["connected"])
    return as_dataset(values, declarations, time_unit)


def lean_result(
    values: Variables,
    pairs: PairList,
    declarations: Declarations,
    time_unit: str | None,
    measure: LinkMeasure,
) -> xr.Dataset:
    listed = {
        name: it._replace(dims=("pair", *it.dims[2:])) if it.dims[:2] == PAIR else it
        for name, it in declarations.items()
    }
    if "coupling_cos" in values:
        harmonics = values["coupling_cos"].shape[-1]
        values = values | {"harmonic": np.arange(1, harmonics + 1), "phase": phase_grid(harmonics)}
    return edge_lists(as_dataset(values, listed, time_unit), pairs, measure)
