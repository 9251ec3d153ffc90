"""What the network's pairs have in common: a mixture prior on a pair's effect θ.

An effect is a vector of amounts of smooth modes, in radians. It comes from a *family*, as
θ = w g + δ with the family's shape g, a lognormal weight w of either sign and a small departure δ;
or it is *free*, θ ~ N(0, s² I), at one of a fixed set of sizes that starts at zero. Components too
small to be told from noise are the null. The rest are links, unless `leaks` finds otherwise.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.estimators.sparse.pulses import N_MODES

# Sizes of free effects, in standard errors of a typical pair.
FREE_SIZES = np.array([0, 1, 1.5, 2.2, 3.2, 4.5, 6.4, 9, 16, 32, 90, 300])
# Dirichlet pseudo-counts of those sizes. They matter only in the smallest networks.
FREE_PSEUDO_PAIRS = np.array([6.0] + [0.1] * 4 + [0.07] * 7)
# The lognormal is a mixture of five Gaussians, at these multiples of its width.
NODES = np.array([-2.4, -1.2, 0, 1.2, 2.4])
NODE_MASS = np.exp(-(NODES**2) / 1.6) / np.exp(-(NODES**2) / 1.6).sum()
NODE_WIDTH = 0.45


class ComponentClass(IntEnum):
    NOISE = 0  # no link, and left in the residual
    FAINT = 1  # no link, but fitted, so that it can grow into one as the noise is explained
    LINK = 2


class Components(NamedTuple):
    """Gaussian components: θ = w g + δ, with w ~ N(mean, variance) and δ ~ N(0, spread I)."""

    mass: Floats
    mean: Floats
    variance: Floats
    spread: Floats


@dataclass(frozen=True)
class Family:
    shape: Floats  # the effect at the median weight
    width: float  # the standard deviation of log |w|
    departure: float  # the standard deviation of δ over |w|
    mass: Floats  # the share of all pairs with w > 0, and with w < 0
    least_link: float = 0.0  # components with a smaller |w| are no links
    fitted: bool = True  # whether those smaller components are of class FAINT, or else NOISE

    def components(self) -> Components:
        used = np.repeat(self.mass >= 1e-3 * self.mass.sum(), len(NODES))
        weight = np.outer([1, -1], np.exp(self.width * NODES)).ravel()[used]
        return Components(
            mass=np.outer(self.mass, NODE_MASS).ravel()[used],
            mean=weight,
            variance=(NODE_WIDTH * self.width * weight) ** 2,
            spread=(self.departure * weight) ** 2,
        )


@dataclass(frozen=True)
class LinkPrior:
    families: tuple[Family, ...]
    free_mass: Floats
    free_classes: Integers

    @classmethod
    def before_data(cls) -> "LinkPrior":
        classes = np.where(FREE_SIZES > 4, ComponentClass.LINK, ComponentClass.NOISE)
        mass = FREE_PSEUDO_PAIRS * np.where(classes, 0.3, 1)
        return cls((), mass / mass.sum(), classes)

    @property
    def n_kinds(self) -> int:
        return 1 + 2 * len(self.families)

    def shapes(self) -> Floats:
        """(family, mode), after a row of zeros for the free effects."""
        return np.array([np.zeros(N_MODES), *(family.shape for family in self.families)])

    def flattened(self, error_variance: float) -> tuple[Components, Integers, Integers, Integers]:
        """All components, with each one's class, family (zero is free) and kind.

        Free effects are of one kind, and each family has a kind for either sign.
        """
        parts, classes, family, kind = self._flattened
        spread = parts.spread * np.where(family, 1, error_variance)
        return parts._replace(spread=spread), classes, family, kind

    @cached_property
    def _flattened(self) -> tuple[Components, Integers, Integers, Integers]:
        nothing = np.zeros(len(FREE_SIZES))
        parts = [Components(self.free_mass, nothing, nothing, FREE_SIZES**2)]
        parts += [family.components() for family in self.families]
        family = np.repeat(np.arange(len(parts)), [len(part.mass) for part in parts])
        classes = [
            np.where(
                abs(part.mean) < each.least_link,
                ComponentClass(int(each.fitted)),
                ComponentClass.LINK,
            )
            for each, part in zip(self.families, parts[1:], strict=True)
        ]
        joined = Components(*np.concatenate(parts, axis=1))
        kind = 2 * family - (joined.mean > 0)
        return joined, np.concatenate([self.free_classes, *classes]), family, kind
