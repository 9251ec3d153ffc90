"""Which components of the mixture prior count as links, and which as the null.

Hidden inputs widen the null. Misfit and indirect paths leave effects that grow with the true links
as a recording lengthens. So a link must be significant against the widened null, and must also be
nearer to the network's usual link than to the null, on a logarithmic scale.
"""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.estimators.shared.significance import LINK_THRESHOLD
from hpcphase.estimators.sparse.mixture import Mixture
from hpcphase.estimators.sparse.prior import FREE_SIZES, ComponentClass, Family, LinkPrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics

# In widths of the null, a link must reach `LINK_THRESHOLD`, or this if many pairs share its family.
FAMILY_THRESHOLD = 2.2
# A shared drive gives nearly all pairs a faint effect. A family that holds under this share of the
# pairs is unlikely to be one, so its threshold is lowered by the allowance.
SELECTIVE, SELECTIVE_ALLOWANCE = 0.25, 0.7
MANY_PAIRS, FEW_LINKS = 10, 5
STRONG = 5.0  # standard errors. If the usual link is larger, thresholds rise with its square root.
# If it is larger than this, a threshold in standard errors would drop the links of the noisier
# targets. The thresholds then stop rising, and `shared.misfit` judges small effects by their size.
VERY_STRONG = 20.0
FAINT_THRESHOLD = 1.5  # standard errors; a smaller family is left in the residual
WIDEST_NULL = 3.0
LARGEST_NULL = 25.0  # squared z-scores are capped here, so that a missed link cannot widen the null
PHASE_AXES = 4  # a pair's best measured axes, which hold the first two harmonics


def classify_components(statistics: SufficientStatistics, mixture: Mixture) -> LinkPrior:
    prior = mixture.prior
    information = np.median(statistics.error_variance * statistics.precision.sum(axis=1))
    free_size = FREE_SIZES * np.sqrt(information)
    members = [share.sum(axis=0) for share in mixture.family_shares]
    family_size = np.array(
        [_size(statistics, *each) for each in zip(prior.families, members, strict=True)]
    )
    many = np.array([share.sum() >= MANY_PAIRS for share in members], bool)

    allowance = SELECTIVE_ALLOWANCE * np.array([share.mean() < SELECTIVE for share in members])

    # From here on, an entry for each component of the mixture.
    shares = np.vstack([mixture.free_shares, *mixture.family_shares])
    sizes = [
        size * np.abs(weights)
        for size, weights in zip(family_size, mixture.family_weights, strict=True)
    ]
    size = np.concatenate([free_size, *sizes])
    clear = shares.sum(axis=1) * (size >= LINK_THRESHOLD)
    usual = STRONG
    if clear.sum() >= FEW_LINKS:
        usual = max(usual, _median(size, clear * np.minimum(size, 8 * STRONG) ** 2))

    # Hidden rhythms mimic the first harmonic, so that is where the null is measured.
    squared_z = np.mean(
        statistics.score[:, -2:] ** 2 / (statistics.precision[:, -2:] + 1e-9), axis=1
    )
    # Start from the median, which is robust to weak links among the absent ones.
    small = shares[size < max(0.6 * usual, LINK_THRESHOLD)].sum(axis=0) * (clear.sum() >= FEW_LINKS)
    width = null_width(_median(squared_z, small) / np.log(2), small.sum())
    for _ in range(3):
        scale = width * np.sqrt(usual / STRONG) if usual < VERY_STRONG else max(width, 2.0)
        # Lower the threshold for the pairs of a shape family whose median effect is significant.
        # The reduction fades as the scale rises, since indirect paths can share the links' shape.
        significant = many & (family_size >= FAMILY_THRESHOLD * scale - allowance / scale**2)
        least = scale * np.where(significant, FAMILY_THRESHOLD * (1 - scale**-2), LINK_THRESHOLD)
        thresholds = np.repeat([LINK_THRESHOLD * scale, *least], [len(free_size), *map(len, sizes)])
        absent = shares[size < thresholds].sum(axis=0) + 1e-300
        variance = np.average(np.minimum(squared_z, LARGEST_NULL), weights=absent)
        width = max(width, null_width(variance, absent.sum()))

    free_classes = np.where(
        free_size >= LINK_THRESHOLD * scale, ComponentClass.LINK, ComponentClass.NOISE
    )
    free_classes[-1] = ComponentClass.LINK
    families = tuple(
        replace(family, least_link=threshold / (size + 1e-9), fitted=size >= FAINT_THRESHOLD)
        for family, size, threshold in zip(prior.families, family_size, least, strict=True)
    )
    return LinkPrior(families, prior.free_mass, free_classes, usual >= VERY_STRONG)


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights + 1e-300, method="inverted_cdf"))


def null_width(variance: float, pairs: float) -> float:
    """The null's width from the variance of its z-scores, shrunk toward one for few pairs."""
    shrunk = (pairs * variance + MANY_PAIRS) / (pairs + MANY_PAIRS)
    return float(np.clip(np.sqrt(shrunk), 1, WIDEST_NULL))


def _size(statistics: SufficientStatistics, family: Family, share: Floats) -> float:
    """The size of the family's phase-dependent effect, in standard errors of its pairs."""
    along = (family.shape @ statistics.rotation) ** 2 * statistics.precision
    return float(np.average(np.sqrt(along[:, -PHASE_AXES:].sum(axis=1)), weights=share + 1e-300))
