"""The floor that a phase model's own misfit puts under the links.

Strong links and little noise leave effects of second order in pairs that have no link. Enough data
make those significant, and then size must decide.
"""

import numpy as np
from scipy.special import ndtr

from hpcphase.arrays import Flags, Floats, Variables
from hpcphase.estimators.shared.significance import discoveries, shared_noise
from hpcphase.results.fourier import strength

FLOOR = 0.25  # of the usual link
FEWEST_SMALL, SUSPECT = 5, 0.1  # pairs under the floor, and their median p, which should be a half


def floor_of(estimate: Variables, linked: Flags) -> float:
    size = _sizes(estimate)[0][linked]
    if not size.any():
        return 0.0
    return FLOOR * float(np.quantile(size, 0.5, weights=size, method="inverted_cdf"))


def chance_above(estimate: Variables, floor: float) -> Floats:
    size, error = _sizes(estimate)
    return ndtr((size - floor) / (error + 1e-300))


def tested_wiring(estimate: Variables, rate: float) -> Variables:
    """The estimate with its links at a false discovery rate, less those that misfit explains."""
    p_value = estimate["p_value"]
    connected = discoveries(p_value, rate)
    floor, size = floor_of(estimate, connected), _sizes(estimate)[0]
    small = p_value[(size < floor) & np.isfinite(p_value)]
    if len(small) < FEWEST_SMALL or np.median(small) > SUSPECT:
        floor = 0.0
    correlation = shared_noise(estimate.pop("residuals"))
    return estimate | {
        "rate_correlation": correlation,
        "connected": connected & (size >= floor),
        "least_link": floor,
        "false_discovery_rate": rate,
    }


def _sizes(estimate: Variables) -> tuple[Floats, Floats]:
    """Each pair's strength less what its errors add, and the error of that."""
    error = strength(estimate["coupling_cos_sd"], estimate["coupling_sin_sd"])
    size = strength(estimate["coupling_cos"], estimate["coupling_sin"])
    return np.sqrt(np.maximum(size**2 - error**2, 0)), error / 2
