"""The theoretical Γ of every link in a network."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial

import numpy as np
from scipy.interpolate import make_interp_spline

from hpcphase.arrays import Complexes, Floats
from hpcphase.errors import InputError
from hpcphase.models.synapse import Synapse
from hpcphase.reduction.cycle import LimitCycle, find_cycle
from hpcphase.reduction.interaction import HARMONICS, UNKNOWN, unit_coupling
from hpcphase.reduction.tuning import tune
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.wiring import Pathway

RUNG = 0.2  # the most by which the logs of neighbouring periods on the ladder differ
NEAR = 0.01  # how closely a rung must be hit


def network_coupling(network: Network, periods: Floats) -> list[Complexes]:
    """For each pathway, (edge, harmonic): the mean of Γ, and then cos_m - i sin_m.

    Synapses shift a cell's rate, and its response with it. So, as in Suzuki et al. (2018), their
    Γ is that of a lone cell driven to the target's observed period. It is NaN where that period is
    unknown or out of the drive's reach.
    """
    own_cycle = cache(lambda group: find_cycle(group.cell))

    @cache
    def ladder(group: Group) -> list[LimitCycle]:
        return _ladder(own_cycle(group), periods[group.numbers])

    def per_edge(pathway: Pathway) -> Complexes:
        source: Callable[[], LimitCycle] = partial(own_cycle, pathway.source)
        at = partial(unit_coupling, pathway.terms, source=source, delay=pathway.delay)
        if not any(isinstance(term.sent, Synapse) for term in pathway.terms):
            return at(own_cycle(pathway.target))
        wanted = np.log(periods[pathway.targets])
        if np.isnan(wanted).all():
            return np.full(HARMONICS + 1, UNKNOWN)
        rungs = ladder(pathway.target)
        places, values = np.log([rung.period for rung in rungs]), [at(rung) for rung in rungs]
        reached = (wanted > places[0] - 2 * NEAR) & (wanted < places[-1] + 2 * NEAR)
        curve = make_interp_spline(places, values, min(len(rungs) - 1, 3))
        return np.where(reached[:, None], curve(np.nan_to_num(wanted)), UNKNOWN)

    return [pathway.weights[:, None] * per_edge(pathway) for pathway in network.pathways]


def _ladder(cycle: LimitCycle, periods: Floats) -> list[LimitCycle]:
    """Cycles whose periods span the given ones, as far as the drive can take them."""
    shortest, middle, longest = np.log(np.nanquantile(periods, [0, 0.5, 1]))
    rungs = [centre := tune(cycle, np.exp(middle), NEAR / 4)]
    for end in (shortest, longest):
        cycle, gap = centre, abs(end - middle)
        count = int(np.ceil(gap / RUNG)) if gap > 1.5 * NEAR else 0
        with suppress(InputError):
            for wanted in np.exp(np.linspace(middle, end, count + 1)[1:]):
                rungs.append(cycle := tune(cycle, wanted, NEAR))
    return sorted(rungs, key=lambda rung: rung.period)
