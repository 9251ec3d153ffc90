"""From each pair's effect to the verdict on it, which takes the whole network."""

import numpy as np

from hpcphase.arrays import Complexes, Variables
from hpcphase.estimators.controls.proxies import proxy_probability
from hpcphase.estimators.shared.misfit import chance_above, link_floor
from hpcphase.estimators.shared.significance import null_width
from hpcphase.estimators.shared.signs import in_step_signs, signs
from hpcphase.estimators.sparse.leaks import LeakModel
from hpcphase.results.edges import NetworkFit
from hpcphase.results.fourier import strength

SURE = 0.9


def decide(fit: NetworkFit, leaks: LeakModel, phasor: Complexes) -> Variables:
    """Complete the variables of the pairs, and return those of the network."""
    pairs = fit.pairs
    cos, sin, chance = pairs["coupling_cos"], pairs["coupling_sin"], pairs.pop("chance")
    size, direct = strength(cos, sin), pairs["probability"]
    if leaks.overwhelming:
        direct = chance * chance_above(pairs, link_floor(pairs, chance > 0.5))
    proxy = proxy_probability(pairs["foretold_share"], pairs["foretold_share_sd"], direct)
    probability = direct * (1 - proxy)

    sign = signs(cos, sin, probability > 0.5, pairs.pop("coupling_mean"))
    pairs |= {
        "probability": probability,
        "probability_sd": pairs["probability_sd"] * probability / (chance + 1e-300),
        "leak_probability": np.maximum(chance - direct, 0),
        "proxy_probability": direct * proxy,
        "connected": probability > 0.5,
        "weight": probability * in_step_signs(sign, cos, sin, probability > 0.5, phasor) * size,
    }
    leaked = size[pairs["leak_probability"] > SURE]
    return {
        "null_width": _widen_bands(fit),
        "least_link": float(np.quantile(leaked, SURE)) if len(leaked) else 0.0,
        "leak_scale": leaks.scale,
    }


def _widen_bands(fit: NetworkFit) -> float:
    """Scale all errors by the excess scatter of the absent links, and return that factor."""
    pairs, squared_z = fit.pairs, fit.pairs.pop("squared_z")
    # A link shows in the reverse pair's smooth coupling too, which spans the whole cycle.
    links = (fit.edge_target * fit.n_units + fit.edge_source)[pairs["connected"]]
    reverse = np.isin(fit.edge_source * fit.n_units + fit.edge_target, links)
    # The screen passes the pairs that scatter most, so only the random sample can tell.
    absent = ~pairs["connected"] & ~reverse & pairs["sampled"]
    widening = null_width(squared_z[absent & (squared_z > 0)])
    for name in ("coupling_cos_sd", "coupling_sin_sd", "coupling_sd"):
        pairs[name] *= widening
    return widening
