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

GRID_SPACING = 0.2  # the largest spacing of the grid of periods, in log period
PERIOD_TOLERANCE = 0.01  # the relative tolerance on each period of that grid
PARAMETER_TOLERANCE = 1e-3  # a relative difference from the mean parameter that is ignored
CellType = tuple[Group, tuple[tuple[Expression, float], ...]]  # with its differing parameters


def network_coupling(network: Network, periods: Floats) -> list[Complexes]:
    """For each pathway, (edge, harmonic): the mean of Γ, and then cos_m - i sin_m.

    Synaptic input shifts a cell's firing rate, and with it the PRC. So, as in Suzuki et al. (2018),
    a synapse's Γ is that of two uncoupled cells whose drive is tuned to the target's observed
    period. It is NaN if that period is unknown, or if no drive gives it.
    """
    calculator = _CouplingCalculator(periods)
    return [
        pathway.weights[:, None]
        * (calculator.synaptic(pathway) if pathway.synaptic else calculator.continuous(pathway))
        * (delayed(pathway.delay / periods[pathway.sources]) if pathway.delay else 1)
        for pathway in network.pathways
    ]


class _CouplingCalculator:
    """Computes Γ for pathways, with the limit cycles cached for each distinct set of parameters."""

    def __init__(self, periods: Floats) -> None:
        self.periods = periods
        self.cycle = cache(self._cycle)
        self.period_grid = cache(self._period_grid)

    def continuous(self, pathway: Pathway) -> Complexes:
        @cache
        def coupling(target: CellType, source: CellType) -> Complexes:
            return unit_coupling(pathway.terms, self.cycle(target), self.cycle(source))

        ends = zip(pathway.targets, pathway.sources, strict=True)
        return np.array(
            [
                coupling(_cell_type(pathway.target, i), _cell_type(pathway.source, j))
                for i, j in ends
            ]
        )

    def synaptic(self, pathway: Pathway) -> Complexes:
        group, wanted = pathway.target, np.log(self.periods[pathway.targets])
        terms, edges_of = np.full((len(wanted), HARMONICS + 1), UNKNOWN), defaultdict(list)
        for edge in np.flatnonzero(np.isfinite(wanted)):
            edges_of[_cell_type(group, pathway.targets[edge], ignore=group.cell.drive)].append(edge)
        for cell_type, edges in edges_of.items():
            grid = self.period_grid(cell_type)
            knots = np.log([point.period for point in grid])
            values = [unit_coupling(pathway.terms, point, point) for point in grid]
            curve = make_interp_spline(knots, values, min(len(grid) - 1, 3))(wanted[edges])
            reached = (
                np.abs(wanted[edges] - wanted[edges].clip(knots[0], knots[-1]))
                < 2 * PERIOD_TOLERANCE
            )
            terms[edges] = np.where(reached[:, None], curve, UNKNOWN)
        return terms

    def _cycle(self, cell_type: CellType) -> LimitCycle:
        group, changes = cell_type
        if not changes:
            return find_cycle(group.cell)
        cell = group.cell.changed(dict(changes))
        return continue_cycle(cell, self.cycle((group, ()))) or find_cycle(cell)

    def _period_grid(self, cell_type: CellType) -> list[LimitCycle]:
        group = cell_type[0]
        cells = range(group.first, group.first + group.count)
        same_type = [
            cell for cell in cells if _cell_type(group, cell, ignore=group.cell.drive) == cell_type
        ]
        return _period_grid(self.cycle(cell_type), self.periods[same_type])


def _cell_type(group: Group, cell: int, ignore: Expression = None) -> CellType:
    mean = group.cell.parameters
    own = (
        (name, values[cell - group.first])
        for name, values in group.varied.items()
        if name != ignore
    )
    return group, tuple(
        it for it in own if abs(it[1] - mean[it[0]]) > PARAMETER_TOLERANCE * abs(it[1])
    )


def _period_grid(cycle: LimitCycle, periods: Floats) -> list[LimitCycle]:
    """Limit cycles on a grid of periods that spans the given ones, as far as the drive allows."""
    shortest, middle, longest = np.log(np.nanquantile(periods, [0, 0.5, 1]))
    grid = [centre := tune(cycle, np.exp(middle), PERIOD_TOLERANCE / 4)]
    for end in (shortest, longest):
        cycle, gap = centre, abs(end - middle)
        count = int(np.ceil(gap / GRID_SPACING)) if gap > 1.5 * PERIOD_TOLERANCE else 0
        with suppress(InputError):
            for wanted in np.exp(np.linspace(middle, end, count + 1)[1:]):
                grid.append(cycle := tune(cycle, wanted, PERIOD_TOLERANCE))
    return sorted(grid, key=lambda point: point.period)
