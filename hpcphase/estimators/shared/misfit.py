"""The floor that a phase model's own misfit puts under the links.

Strong links and little noise leave effects of second order in pairs that have no link. Enough data
make those significant, and then size must decide.
"""

import numpy as np
from scipy.special import chdtri, ndtr

from hpcphase.arrays import Flags, Floats, Variables
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.controls.proxies import proxy_probability
from hpcphase.estimators.shared.significance import discoveries, null_width, residual_correlation
from hpcphase.results.edges import NetworkFit
from hpcphase.results.fourier import strength

FLOOR = 0.25  # of the usual link
# The floor applies only if at least this many pairs lie under it, and their median p-value is this
# low. With no misfit, that median would be a half.
FEWEST_SMALL, SUSPECT = 5, 0.1


def link_floor(pairs: Variables, linked: Flags) -> float:
    """A share of the links' median strength, with each link weighted by its strength."""
    size = _sizes(pairs)[0][linked]
    if not size.any():
        return 0.0
    return FLOOR * float(np.quantile(size, 0.5, weights=size, method="inverted_cdf"))


def chance_above(pairs: Variables, floor: float) -> Floats:
    """The probability that each pair's true strength exceeds the floor."""
    size, error = _sizes(pairs)
    return ndtr((size - floor) / (error + 1e-300))


def decide_by_tests(
    fit: NetworkFit,
    plan: DecoyPlan,
    fdr: float,
    found: Flags | None = None,
    sample: Flags | None = None,
) -> None:
    """Add the links at a false discovery rate, less those that are small enough to be misfit.

    After a screen, the absent links are judged by a ``sample`` of pairs that it did not choose.
    """
    p_value = fit.pairs["p_value"]
    fair = np.isfinite(p_value) & (True if sample is None else sample)
    connected = discoveries(p_value, fdr) if found is None else found
    floor, size = link_floor(fit.pairs, connected), _sizes(fit.pairs)[0]
    small = p_value[(size < floor) & fair]
    if len(small) < FEWEST_SMALL or np.median(small) > SUSPECT:
        floor = 0.0
    connected &= size >= floor
    proxy = proxy_probability(
        fit.pairs["foretold_share"], fit.pairs["foretold_share_sd"], 1.0 * connected
    )
    fit.pairs |= {"connected": connected & (proxy < 0.5), "proxy_probability": proxy * connected}
    fit.own |= plan.variables()
    fit.network |= {
        "rate_correlation": residual_correlation(fit.own.pop("residuals")),
        "null_width": null_width(chdtri(2, p_value[~connected & fair]) / 2),
        "least_link": floor,
        "false_discovery_rate": fdr,
    }


def _sizes(pairs: Variables) -> tuple[Floats, Floats]:
    """Each pair's strength, corrected for the bias that noise adds, and its standard error."""
    if "coupling_cos" not in pairs:
        return pairs["strength"], pairs["weight_sd"]
    error = strength(pairs["coupling_cos_sd"], pairs["coupling_sin_sd"])
    size = strength(pairs["coupling_cos"], pairs["coupling_sin"])
    return np.sqrt(np.maximum(size**2 - error**2, 0)), error / 2
