"""Where the null ends and links begin.

Hidden inputs widen the null. Misfit and indirect paths leave effects that grow with the true links
as a recording lengthens. So a link must stand clear of the null, and must also be nearer to the
network's usual link than to the null, on a logarithmic scale.
"""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.estimators.sparse.mixture import Mixture
from hpcphase.estimators.sparse.prior import FREE_SIZES, ComponentClass, Family, LinkPrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics

# The least size of a link, in widths of the null. A shape that many pairs share needs less.
SHARED_BAR, LONE_BAR = 2.2, 4.0
# A shared drive marks all pairs faintly. A shape that marks only a few needs less again.
SELECTIVE, SELECTIVE_LEEWAY = 0.25, 0.7
MANY_PAIRS, FEW_LINKS = 10, 5
PLAIN = 5.0  # standard errors. Once the usual link is larger, the bars rise with its square root.
# Past this, targets differ so much in their noise that a bar in standard errors would drop the
# links of some. It stops rising, and `misfit` judges the small effects by their size.
OVERWHELMING = 20.0
FAINT_BAR = 1.5  # standard errors
WIDEST_NULL = 3.0
LARGEST_NULL = 25.0  # squared z-scores are capped here, so that a missed link cannot widen the null
PHASE_AXES = 4  # a pair's best measured axes, which hold the first two harmonics


def assign_roles(evidence: SufficientStatistics, mixture: Mixture) -> LinkPrior:
    prior = mixture.prior
    information = np.median(evidence.error_variance * evidence.precision.sum(axis=1))
    free_size = FREE_SIZES * np.sqrt(information)
    members = [share.sum(axis=0) for share in mixture.family_shares]
    family_size = np.array(
        [_size(evidence, *each) for each in zip(prior.families, members, strict=True)]
    )
    many = np.array([share.sum() >= MANY_PAIRS for share in members], bool)

    leeway = SELECTIVE_LEEWAY * np.array([share.mean() < SELECTIVE for share in members])

    # From here on, an entry for each component of the mixture.
    shares = np.vstack([mixture.free_shares, *mixture.family_shares])
    sizes = [
        size * np.abs(weights)
        for size, weights in zip(family_size, mixture.family_weights, strict=True)
    ]
    size = np.concatenate([free_size, *sizes])
    clear = shares.sum(axis=1) * (size >= LONE_BAR)
    usual = PLAIN
    if clear.sum() >= FEW_LINKS:
        usual = max(usual, _median(size, clear * np.minimum(size, 8 * PLAIN) ** 2))

    # Hidden rhythms mimic the first harmonic, so that is where the null is measured.
    squared_z = np.mean(evidence.score[:, -2:] ** 2 / (evidence.precision[:, -2:] + 1e-9), axis=1)
    # The first look is by the median, which small links among the absent ones do not sway.
    small = shares[size < max(0.6 * usual, LONE_BAR)].sum(axis=0) * (clear.sum() >= FEW_LINKS)
    width = null_width(_median(squared_z, small) / np.log(2), small.sum())
    for _ in range(3):
        raised = width * np.sqrt(usual / PLAIN) if usual < OVERWHELMING else max(width, 2.0)
        # A family that is clear of the null as a whole vouches for its smaller members, unless the
        # bar has been raised: indirect paths can share the links' shape.
        vouched = many & (family_size >= SHARED_BAR * raised - leeway / raised**2)
        least = raised * np.where(vouched, SHARED_BAR * (1 - raised**-2), LONE_BAR)
        bars = np.repeat([LONE_BAR * raised, *least], [len(free_size), *map(len, sizes)])
        absent = shares[size < bars].sum(axis=0) + 1e-300
        variance = np.average(np.minimum(squared_z, LARGEST_NULL), weights=absent)
        width = max(width, null_width(variance, absent.sum()))

    free_roles = np.where(free_size >= LONE_BAR * raised, ComponentClass.LINK, ComponentClass.NOISE)
    free_roles[-1] = ComponentClass.LINK
    families = tuple(
        replace(family, least_link=bar / (size + 1e-9), fitted=size >= FAINT_BAR)
        for family, size, bar in zip(prior.families, family_size, least, strict=True)
    )
    return LinkPrior(families, prior.free_mass, free_roles, usual >= OVERWHELMING)


def _median(values: Floats, weights: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=weights + 1e-300, method="inverted_cdf"))


def null_width(variance: float, pairs: float) -> float:
    """The null's width from the variance of its z-scores, held near one if the pairs are few."""
    shrunk = (pairs * variance + MANY_PAIRS) / (pairs + MANY_PAIRS)
    return float(np.clip(np.sqrt(shrunk), 1, WIDEST_NULL))


def _size(evidence: SufficientStatistics, family: Family, share: Floats) -> float:
    """The family's dependence on phase, in standard errors of its own members."""
    along = (family.shape @ evidence.rotation) ** 2 * evidence.precision
    return float(np.average(np.sqrt(along[:, -PHASE_AXES:].sum(axis=1)), weights=share + 1e-300))
