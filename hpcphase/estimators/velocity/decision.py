"""Which pairs are links, under a prior on their weights that is learnt from the network."""

import numpy as np
from scipy.special import ndtri, softmax

from hpcphase.arrays import Flags, Floats
from hpcphase.estimators.controls.decoys import DecoyPlan
from hpcphase.estimators.shared.misfit import chance_above, decide_by_tests
from hpcphase.estimators.shared.options import FALSE_DISCOVERY_RATE, LinkTestOptions
from hpcphase.results.edges import NetworkFit
from hpcphase.results.links import expected_false_links

# The prior is a mixture of no link and a ladder of weights of either sign. The least is this many
# of the usual standard errors: the data cannot tell how many pairs have less.
LEAST_WEIGHT, LADDER, SPREAD = 2.5, 1.4, 0.2
# The noise is only estimated, so a pair with no link may have this many times its stated variance.
MISJUDGED = 2.0
# Pairs of each kind that are counted in advance, and keep a small network's prior cautious.
PSEUDO_ABSENT, PSEUDO_LINKS = (4.5, 0.5), 0.5
ROUNDS = 200
SURE = 30.0  # standard errors


def decide(
    fit: NetworkFit, z: Floats, error: Floats, plan: DecoyPlan, options: LinkTestOptions
) -> None:
    """Add each pair's probability and the links, less any misfit and any proxies."""
    probability = link_probability(z, error)
    found = likely_links(probability, z, options.fdr)
    decide_by_tests(fit, plan, options.false_discovery_rate, found)
    if floor := fit.network["least_link"]:
        probability *= chance_above(fit.pairs, floor)
    probability *= 1 - fit.pairs["proxy_probability"]
    links = fit.pairs["connected"] & likely_links(probability, z, options.fdr)
    fit.pairs |= {"probability": probability, "connected": links}
    expected = expected_false_links(probability, links) / max(links.sum(), 1)
    fit.network["false_discovery_rate"] = max(options.false_discovery_rate, expected)


def link_probability(z: Floats, error: Floats) -> Floats:
    """For weights that are ``z`` times their standard ``error``."""
    error = error / np.median(error)
    weight = z.clip(-SURE, SURE) * error
    largest = max(np.abs(weight).max(), 2 * LEAST_WEIGHT)
    ladder = LEAST_WEIGHT * LADDER ** np.arange(np.log(largest / LEAST_WEIGHT) / np.log(LADDER) + 1)
    mean = np.concatenate([[0, 0], ladder, -ladder])
    variance = error[:, None] ** 2 + (SPREAD * mean) ** 2
    variance[:, 1] *= MISJUDGED
    likelihood = softmax(-((weight[:, None] - mean) ** 2 / variance + np.log(variance)) / 2, axis=1)
    pseudo = np.append(PSEUDO_ABSENT, np.full(2 * len(ladder), PSEUDO_LINKS / (2 * len(ladder))))
    counts = pseudo
    for _ in range(ROUNDS):
        counts = pseudo + counts * (1 / (likelihood @ counts) @ likelihood)
    return likelihood[:, 2:] @ counts[2:] / (likelihood @ counts)


def likely_links(probability: Floats, z: Floats, fdr: float | None) -> Flags:
    """The pairs that are more likely linked than not, or the surest of them at a given ``fdr``.

    Each must be significant by its own data: where a pair is hardly measured, its probability only
    repeats the prior. And one must be sure, or the network may have no link at all.
    """
    level = fdr or FALSE_DISCOVERY_RATE
    found = (probability > 0.5) & (np.abs(z) > -ndtri(level))
    order = np.flatnonzero(found)[np.argsort(-probability[found], kind="stable")]
    sure = np.cumsum(1 - probability[order]) <= level * np.arange(1, len(order) + 1)
    found[order] = sure if fdr else sure.any()
    return found
