"""A simulation's matrix of weights, from its list of edges."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hpcphase.results.network_variables import SIMULATED

BLOCK = 2**22  # entries of the matrix that are made at once


def sparse_weights(edges: Mapping[str, Any] | xr.Dataset, size: int) -> Any:
    """(target, source), as SciPy's sparse array."""
    from scipy.sparse import csr_array  # slow to import

    weight, *ends = (np.asarray(edges[f"edge_{it}"]) for it in ("weight", "target", "source"))
    return csr_array((weight, tuple(ends)), (size, size))


def with_weight(result: Any) -> Any:
    """Give a simulation that is too large to store `weight` one whose rows are made on demand."""
    if result.attrs["command"] != "simulate" or "weight" in result or "edge_weight" not in result:
        return result
    import dask.array  # slow to import

    size, declared = result.sizes["unit"], SIMULATED["weight"]
    weights, rows = sparse_weights(result, size), BLOCK // size + 1
    blocks = [
        dask.array.from_delayed(dask.delayed(part.toarray)(), part.shape, float)
        for part in (weights[first : first + rows] for first in range(0, size, rows))
    ]
    matrix = dask.array.concatenate(blocks)  # type: ignore[no-untyped-call]
    return result.assign(weight=(declared.dims, matrix, declared.attributes(None)))
