"""A simulation's matrix of weights, from its list of edges."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from hpcphase.results.network_variables import SIMULATED


def sparse_weights(edges: Mapping[str, Any] | xr.Dataset, size: int) -> Any:
    """(target, source), as SciPy's sparse array."""
    from scipy.sparse import csr_array  # slow to import

    weight, *ends = (np.asarray(edges[f"edge_{it}"]) for it in ("weight", "target", "source"))
    return csr_array((weight, tuple(ends)), (size, size))


def with_weight(result: Any) -> Any:
    """Give a simulation that is too large to store `weight` one whose rows are made on demand."""
    if result.attrs["command"] != "simulate" or "weight" in result or "edge_weight" not in result:
        return result
    matrix = indexing.LazilyIndexedArray(_LazyMatrix(sparse_weights(result, result.sizes["unit"])))
    declared = SIMULATED["weight"]
    return result.assign(weight=xr.Variable(declared.dims, matrix, declared.attributes(None)))


class _LazyMatrix(BackendArray):
    def __init__(self, sparse: Any) -> None:
        self.sparse, self.shape, self.dtype = sparse, sparse.shape, sparse.dtype

    def __getitem__(self, key: Any) -> Any:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self._read)

    def _read(self, key: tuple[Any, Any]) -> Any:
        rows = np.arange(self.shape[0])[key[0]]
        block = self.sparse[np.atleast_1d(rows)].toarray()[:, key[1]]
        return block if np.ndim(rows) else block[0]
