"""Which pairs to show when there is room for a few."""

import numpy as np
import xarray as xr


def strongest_pairs(result: xr.Dataset, count: int) -> list[tuple[str, str]]:
    """(target, source): the links by the size of their weight, and then the other fitted pairs."""
    size, names = np.abs(result["weight"].to_numpy()), result["target"].to_numpy()
    targets, sources = np.nonzero(np.isfinite(size) & ~np.eye(len(names), dtype=bool))
    order = np.lexsort((-size[targets, sources], ~result["connected"].to_numpy()[targets, sources]))
    return [(names[targets[index]], names[sources[index]]) for index in order[:count]]
