"""The theoretical Γ of every link in a network."""

from collections import defaultdict
from contextlib import suppress
from functools import cache, partial

import numpy as np
from scipy.interpolate import make_interp_spline

from hpcphase.arrays import Complexes, Floats, Integers
from hpcphase.compiler.expressions import Expression
from hpcphase.errors import InputError
from hpcphase.models.links import synaptic_terms
from hpcphase.models.synapse import Synapse
from hpcphase.reduction.background import (
    Firing,
    mean_conductances,
    mean_opening,
    prc_change,
    under_conductance,
    with_background,
)
from hpcphase.reduction.cycle import LimitCycle, continue_cycle, find_cycle
from hpcphase.reduction.interaction import HARMONICS, UNKNOWN, delayed, unit_coupling
from hpcphase.reduction.tuning import tune
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.wiring import Pathway

GRID_SPACING = 0.2  # the largest spacing of the grid of periods, in log period
PERIOD_TOLERANCE = 0.01  # the relative tolerance on each period of that grid
# As relative changes in the PRC: the range of conductances that one value may stand for, and the
# largest spacing of several.
PRC_TOLERANCE, PRC_SPACING = 0.05, 0.5
PARAMETER_TOLERANCE = 1e-3  # a relative difference from the mean parameter that is ignored
CellType = tuple[Group, tuple[tuple[Expression, float], ...]]  # with its differing parameters


def network_coupling(
    network: Network, periods: Floats, firing: Firing, harmonics: int
) -> list[Complexes]:
    """For each pathway, (edge, harmonic): the mean of Γ, and then cos_m - i sin_m.

    A synapse's Γ is the lasting effect of one spike, times the source's rate. Synaptic input
    changes the target's PRC, so the target is reduced under the mean conductance of its synapses,
    with its drive tuned to its observed period. Γ is NaN if that period is not among the
    ``periods``, or if no drive gives it.
    """
    calculator = _CouplingCalculator(periods, firing, mean_conductances(network, firing), harmonics)
    return [
        pathway.weights[:, None]
        * (calculator.synaptic(pathway) if pathway.synaptic else calculator.continuous(pathway))
        for pathway in network.pathways
    ]


class _CouplingCalculator:
    """Computes Γ for pathways, with the limit cycles cached for each distinct set of parameters."""

    def __init__(
        self, periods: Floats, firing: Firing, conductances: Floats, harmonics: int
    ) -> None:
        self.periods, self.firing, self.conductances = periods, firing, conductances
        self.kept = slice(harmonics + 1)
        self.cycle = cache(self._cycle)
        self.grids = cache(self._grids)

    def continuous(self, pathway: Pathway) -> Complexes:
        @cache
        def coupling(target: CellType, source: CellType) -> Complexes:
            return unit_coupling(pathway.terms, self.cycle(target), self.cycle(source))[self.kept]

        type_of, ends = cache(_cell_type), zip(pathway.targets, pathway.sources, strict=True)
        terms = [coupling(type_of(pathway.target, i), type_of(pathway.source, j)) for i, j in ends]
        lag = self._lag(pathway, pathway.sources) if pathway.delay else 1
        return np.array(terms) * lag

    def synaptic(self, pathway: Pathway) -> Complexes:
        group, synapse = pathway.target, pathway.terms[0].sent
        # The links into one target differ only by a factor.
        targets, row = np.unique(pathway.targets, return_inverse=True)
        periods, conductances = self.periods[targets], self.conductances[targets]
        terms, rows_of = np.full((len(targets), HARMONICS + 1), UNKNOWN), defaultdict(list)
        for index in np.flatnonzero(np.isfinite(periods)):
            rows_of[_cell_type(group, targets[index], ignore=group.cell.drive)].append(index)
        for cell_type, rows in rows_of.items():
            grids = self.grids(cell_type)
            values = np.array([_at_periods(synapse, it, periods[rows]) for it in grids.values()])
            terms[rows] = _at_conductances(list(grids), values, conductances[rows])
        # That was for a source as fast as the target.
        opening = mean_opening(synapse, self.firing.period[pathway.sources])
        own = np.where(np.isfinite(periods), mean_opening(synapse, periods), np.nan)
        scaled = terms[:, self.kept][row] * (opening / own[row])[:, None]
        return scaled * self._lag(pathway, pathway.targets)

    def _lag(self, pathway: Pathway, cells: Integers) -> Complexes:
        """(edge, harmonic): the factor for the delay, in cycles of the given end of each edge."""
        distinct, row = np.unique(cells, return_inverse=True)
        return delayed(pathway.delay / self.periods[distinct])[:, self.kept][row]

    def _cycle(self, cell_type: CellType, *, background: bool = False) -> LimitCycle:
        group, changes = cell_type
        cell = with_background(group.cell) if background else group.cell
        if not changes:
            return find_cycle(cell)
        cell = cell.changed(dict(changes))
        typical = self.cycle((group, ()), background=background)
        return continue_cycle(cell, typical) or find_cycle(cell)

    def _grids(self, cell_type: CellType) -> dict[float, list[LimitCycle]]:
        """For each of a few conductances that span those of these cells, a grid of periods."""
        group, lone = cell_type[0], self.cycle(cell_type, background=True)
        cells = [
            cell
            for cell in range(group.first, group.first + group.count)
            if _cell_type(group, cell, ignore=group.cell.drive) == cell_type
            and np.isfinite(self.periods[cell])
        ]
        own, grids = self.conductances[cells], {}
        under, levels = cache(partial(under_conductance, lone)), [own.mean()]
        with suppress(InputError):
            span = np.ptp(own) and prc_change(lone, under(own.mean())) * np.ptp(own) / own.mean()
            if span > PRC_TOLERANCE:
                levels = list(np.linspace(own.min(), own.max(), 2 + int(span / PRC_SPACING)))
        for level in levels:
            with suppress(InputError):  # a conductance can put the periods out of reach
                grids[level] = _period_grid(under(level), self.periods[cells])
        return grids


def _at_periods(synapse: Synapse, grid: list[LimitCycle], periods: Floats) -> Complexes:
    """(cell, harmonic): Γ of a unit weight between like cells, or NaN beyond the grid."""
    knots, wanted = np.log([point.period for point in grid]), np.log(periods)
    terms = synaptic_terms(synapse, grid[0].cell)
    values = [unit_coupling(terms, point, point) for point in grid]
    curve = make_interp_spline(knots, values, min(len(grid) - 1, 3))(wanted)
    reached = np.abs(wanted - wanted.clip(knots[0], knots[-1])) < 2 * PERIOD_TOLERANCE
    return np.where(reached[:, None], curve, UNKNOWN)


def _at_conductances(levels: list[float], values: Complexes, wanted: Floats) -> Complexes:
    """Interpolate (level, cell, harmonic) linearly, between the levels at which Γ is known."""
    terms = np.full((len(wanted), HARMONICS + 1), UNKNOWN)
    for cell, conductance in enumerate(wanted if levels else ()):
        if (known := np.isfinite(values[:, cell, 0])).any():
            knots = np.compress(known, levels)
            shares = [np.interp(conductance, knots, it) for it in np.eye(len(knots))]
            terms[cell] = shares @ values[known, cell]
    return terms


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
    shortest, middle, longest = np.log(np.quantile(periods, [0, 0.5, 1]))
    grid = [centre := tune(cycle, np.exp(middle), PERIOD_TOLERANCE / 4)]
    for end in (shortest, longest):
        cycle, gap = centre, abs(end - middle)
        count = int(np.ceil(gap / GRID_SPACING)) if gap > 1.5 * PERIOD_TOLERANCE else 0
        with suppress(InputError):
            for wanted in np.exp(np.linspace(middle, end, count + 1)[1:]):
                grid.append(cycle := tune(cycle, wanted, PERIOD_TOLERANCE))
    return sorted(grid, key=lambda point: point.period)
