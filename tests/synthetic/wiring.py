"""Random wiring."""

import numpy as np

from hpcphase.arrays import Floats


def random_wiring(
    n_units: int, inputs: int, rng: np.random.Generator, *, spread: float = 0.0
) -> Floats:
    """[target, source]: a fixed number of inputs each, with lognormal weights of median one."""
    weights = np.zeros((n_units, n_units))
    for target in range(n_units):
        sources = rng.choice(np.delete(np.arange(n_units), target), inputs, replace=False)
        weights[target, sources] = np.exp(spread * rng.standard_normal(inputs))
    return weights
