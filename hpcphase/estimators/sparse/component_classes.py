"""Which components of the mixture prior are large enough to count as effects."""

from dataclasses import replace

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.estimators.shared.significance import LINK_THRESHOLD
from hpcphase.estimators.sparse.mixture import Mixture
from hpcphase.estimators.sparse.prior import FREE_SIZES, ComponentClass, Family, LinkPrior
from hpcphase.estimators.sparse.sufficient_statistics import SufficientStatistics

# In standard errors. The data cannot tell how many pairs have a smaller effect, so that is noise.
# One pair's own data need `LINK_THRESHOLD`, and the pairs of a family need less between them.
FAMILY_THRESHOLD, MANY_PAIRS = 1.5, 10
# A shared drive gives nearly all pairs a faint effect, so a family with over this share needs more.
CROWDED, CROWDED_THRESHOLD = 0.25, 2.2
PHASE_AXES = 4  # a pair's best measured axes, which hold the first two harmonics


def classify_components(statistics: SufficientStatistics, mixture: Mixture) -> LinkPrior:
    prior, families = mixture.prior, []
    information = np.median(statistics.error_variance * statistics.precision.sum(axis=1))
    clear = FREE_SIZES * np.sqrt(information) >= LINK_THRESHOLD
    clear[-1] = True
    for family, shares in zip(prior.families, mixture.family_shares, strict=True):
        members = shares.sum(axis=0)
        size = _size(statistics, family, members)
        crowded = members.sum() / statistics.count.sum() > CROWDED
        threshold = CROWDED_THRESHOLD if crowded else FAMILY_THRESHOLD
        whole = members.sum() >= MANY_PAIRS * statistics.usual_count(members) and size >= threshold
        least = 0 if whole else LINK_THRESHOLD / (size + 1e-9)
        families.append(replace(family, least_link=least, fitted=size >= FAMILY_THRESHOLD))
    classes = np.where(clear, ComponentClass.LINK, ComponentClass.NOISE)
    return LinkPrior(tuple(families), prior.free_mass, classes)


def _size(statistics: SufficientStatistics, family: Family, share: Floats) -> float:
    """The size of the family's phase-dependent effect, in standard errors of its pairs."""
    along = (family.shape @ statistics.rotation) ** 2 * statistics.precision
    return float(np.average(np.sqrt(along[:, -PHASE_AXES:].sum(axis=1)), weights=share + 1e-300))
