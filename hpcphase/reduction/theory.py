"""The theoretical Γ of every link in a network."""

from collections import defaultdict
from contextlib import suppress
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline

from hpcphase.arrays import Complexes, Floats
from hpcphase.compiler.expressions import Expression
from hpcphase.errors import InputError
from hpcphase.reduction.cycle import LimitCycle, continue_cycle, find_cycle
from hpcphase.reduction.interaction import HARMONICS, UNKNOWN, delayed, unit_coupling
from hpcphase.reduction.tuning import tune
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.wiring import Pathway

RUNG = 0.2  # the most by which the logs of neighbouring periods on the ladder differ
NEAR = 0.01  # how closely a rung must be hit
ALIKE = 1e-3  # how far a parameter may be from the typical cell's, and not count
Kind = tuple[Group, tuple[tuple[Expression, float], ...]]  # with the parameters that are its own


def network_coupling(network: Network, periods: Floats) -> list[Complexes]:
    """For each pathway, (edge, harmonic): the mean of Γ, and then cos_m - i sin_m.

    Synapses shift a cell's rate, and its response with it. So, as in Suzuki et al. (2018), their
    Γ is that of two lone cells driven to the target's observed period. It is NaN where that period
    is unknown or out of the drive's reach.
    """
    theory = _Theory(periods)
    return [
        pathway.weights[:, None]
        * (theory.synaptic(pathway) if pathway.synaptic else theory.continuous(pathway))
        * (delayed(pathway.delay / periods[pathway.sources]) if pathway.delay else 1)
        for pathway in network.pathways
    ]


class _Theory:
    """Each kind of cell is reduced once."""

    def __init__(self, periods: Floats) -> None:
        self.periods, self.cycle, self.ladder = periods, cache(self._cycle), cache(self._ladder)

    def continuous(self, pathway: Pathway) -> Complexes:
        @cache
        def coupling(target: Kind, source: Kind) -> Complexes:
            return unit_coupling(pathway.terms, self.cycle(target), self.cycle(source))

        ends = zip(pathway.targets, pathway.sources, strict=True)
        return np.array(
            [coupling(_kind(pathway.target, i), _kind(pathway.source, j)) for i, j in ends]
        )

    def synaptic(self, pathway: Pathway) -> Complexes:
        group, wanted = pathway.target, np.log(self.periods[pathway.targets])
        terms, edges_of = np.full((len(wanted), HARMONICS + 1), UNKNOWN), defaultdict(list)
        for edge in np.flatnonzero(np.isfinite(wanted)):
            edges_of[_kind(group, pathway.targets[edge], but=group.cell.drive)].append(edge)
        for kind, edges in edges_of.items():
            rungs = self.ladder(kind)
            places = np.log([rung.period for rung in rungs])
            values = [unit_coupling(pathway.terms, rung, rung) for rung in rungs]
            curve = make_interp_spline(places, values, min(len(rungs) - 1, 3))(wanted[edges])
            reached = np.abs(wanted[edges] - wanted[edges].clip(places[0], places[-1])) < 2 * NEAR
            terms[edges] = np.where(reached[:, None], curve, UNKNOWN)
        return terms

    def _cycle(self, kind: Kind) -> LimitCycle:
        group, changes = kind
        if not changes:
            return find_cycle(group.cell)
        cell = group.cell.changed(dict(changes))
        return continue_cycle(cell, self.cycle((group, ()))) or find_cycle(cell)

    def _ladder(self, kind: Kind) -> list[LimitCycle]:
        group = kind[0]
        cells = range(group.first, group.first + group.count)
        alike = [cell for cell in cells if _kind(group, cell, but=group.cell.drive) == kind]
        return _ladder(self.cycle(kind), self.periods[alike])


def _kind(group: Group, cell: int, but: Expression = None) -> Kind:
    typical = group.cell.parameters
    own = (
        (name, values[cell - group.first]) for name, values in group.varied.items() if name != but
    )
    return group, tuple(it for it in own if abs(it[1] - typical[it[0]]) > ALIKE * abs(it[1]))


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
