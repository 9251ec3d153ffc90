"""Where the null ends and links begin.

Hidden inputs widen the null. Misfit and indirect paths leave effects that grow with the true links
as a recording lengthens. So a link must stand clear of the null, and must also be nearer to the
network's usual link than to the null, on a logarithmic scale.
"""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.coupling.sparse.evidence import Evidence
from hpcphase.coupling.sparse.mixture import Mixture
from hpcphase.coupling.sparse.prior import FREE_SIZES, Family, LinkPrior, Role

# The least size of a link, in widths of the null. A shape that many pairs share needs less.
SHARED_BAR, LONE_BAR = 2.2, 4.0
MANY_PAIRS = 10
PLAIN = 5.0  # standard errors. Once the usual link is larger, the bars rise with its square root.
FAINT_BAR = 1.5  # standard errors
WIDEST_NULL = 3.0
PHASE_AXES = 4  # a pair's best measured axes, which hold the first two harmonics


def assign_roles(evidence: Evidence, mixture: Mixture) -> LinkPrior:
    prior, n_free = mixture.prior, len(FREE_SIZES)
    shares = np.vstack([mixture.free_shares, *mixture.family_shares])
    pairs = shares.sum(axis=1)
    information = np.median(evidence.error_variance * evidence.precision.sum(axis=1))
    size = np.append(
        FREE_SIZES * np.sqrt(information),
        [_size(evidence, *each) for each in zip(prior.families, shares[n_free:], strict=True)],
    )
    bar = np.where((np.arange(len(size)) >= n_free) & (pairs >= MANY_PAIRS), SHARED_BAR, LONE_BAR)
    # Hidden rhythms mimic the first harmonic, so that is where the null is measured.
    squared_z = np.mean(evidence.score[:, -2:] ** 2 / (evidence.precision[:, -2:] + 1e-9), axis=1)

    clear = pairs * (size >= bar)
    usual = PLAIN
    if clear.sum() >= 5:
        usual = max(usual, _median(size, clear * np.minimum(size, 8 * PLAIN) ** 2))
    # A first look at the null, which small links that may be in it do not sway.
    small = shares[size < max(0.6 * usual, LONE_BAR)].sum(axis=0) * (clear.sum() >= 5)
    width = null_width(_median(squared_z, small) / np.log(2), small.sum())
    for _ in range(3):
        least_link = bar * width * np.sqrt(usual / PLAIN)
        absent = shares[size < least_link].sum(axis=0) + 1e-300
        variance = np.average(np.minimum(squared_z, 25), weights=absent)
        width = max(width, null_width(variance, absent.sum()))

    faint = (np.arange(len(size)) >= n_free) & (size >= FAINT_BAR)
    roles = np.select([size >= least_link, faint], [Role.LINK, Role.FAINT], Role.NOISE)
    roles[n_free - 1] = Role.LINK
    families = tuple(
        replace(family, role=Role(roles[k]), least_link=least_link[k] / (size[k] + 1e-9))
        for k, family in enumerate(prior.families, start=n_free)
    )
    return LinkPrior(families, prior.free_mass, roles[:n_free])


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights + 1e-300, method="inverted_cdf"))


def null_width(variance: float, pairs: float) -> float:
    """The null's width from the variance of its z-scores, held near one if the pairs are few."""
    shrunk = (pairs * variance + MANY_PAIRS) / (pairs + MANY_PAIRS)
    return float(np.clip(np.sqrt(shrunk), 1, WIDEST_NULL))


def _size(evidence: Evidence, family: Family, share: Floats) -> float:
    """The family's dependence on phase, in standard errors of its own members."""
    along = (family.shape @ evidence.rotation) ** 2 * evidence.precision
    return float(np.average(np.sqrt(along[:, -PHASE_AXES:].sum(axis=1)), weights=share + 1e-300))
