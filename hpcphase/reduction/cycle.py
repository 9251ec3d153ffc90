"""A limit cycle with its phase response, from the adjoint equation (Ermentrout 1996)."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.compiler.expressions import Expression
from hpcphase.errors import InputError
from hpcphase.models.cell import Cell
from hpcphase.reduction.flow import Flow
from hpcphase.reduction.shooting import Orbit, find_orbit, shoot

GRIDS = [2**power for power in range(10, 17)]
ACCURATE = 1e-3


@dataclass(frozen=True)
class LimitCycle:
    flow: Flow
    orbit: Orbit
    path: Floats  # (phase, variable), at even phases from a spike
    prc: Floats  # the same: radians of advance for a unit of each variable
    error: float  # the most by which prc · rate, which should be the frequency, departs from it

    @property
    def cell(self) -> Cell:
        return self.flow.cell

    @property
    def period(self) -> float:
        return self.orbit.period

    def response_to(self, port: Expression) -> Floats:
        """(phase,): how a unit input to a variable's rate or a parameter speeds the phase."""
        if port in self.cell.variables:
            return self.prc[:, self.cell.variables.index(port)]
        slopes = [rate.diff(port) for rate in self.cell.equations.rates.values()]
        return np.sum(self.prc * self.flow.along(slopes, self.path), axis=1)


def find_cycle(cell: Cell) -> LimitCycle:
    flow = Flow(cell)
    return _with_response(flow, find_orbit(flow))


def continue_cycle(cell: Cell, near: LimitCycle) -> LimitCycle | None:
    """The cycle of a slightly changed cell, or None if there is none near the old one."""
    flow = Flow(cell)
    orbit = shoot(flow, near.orbit.start, near.period)
    return orbit and _with_response(flow, orbit)


def _with_response(flow: Flow, orbit: Orbit) -> LimitCycle:
    frequency, rates = 2 * np.pi / orbit.period, list(flow.cell.equations.rates.values())
    for points in GRIDS:
        times = np.linspace(0, orbit.period, 2 * points + 1)
        fine = flow.path(orbit.start, times)
        with np.errstate(all="ignore"):
            prc, path = _adjoint(flow.propagators(fine, times[1])), fine[:-1:2]
            speed = np.sum(prc * flow.along(rates, path), axis=1)
            typical = np.median(speed)
            prc, error = prc * frequency / typical, float(np.abs(speed / typical - 1).max())
        if error < ACCURATE:
            break
    if not np.isfinite(error):
        raise InputError(f"The cells {flow.cell.name!r} are too stiff for the adjoint to be found.")
    return LimitCycle(flow, orbit, path, prc, error)


def _adjoint(propagators: Floats) -> Floats:
    """The periodic solution of dZ/dt = -Jᵀ Z, up to a factor. Run backward, it is stable."""
    monodromy, prc = reduce(np.matmul, propagators[::-1]), np.empty(propagators.shape[:2])
    if not np.isfinite(monodromy).all():
        return prc * np.nan
    values, vectors = np.linalg.eig(monodromy.T)
    response = vectors[:, np.abs(values - 1).argmin()].real
    for point in reversed(range(len(prc))):
        response = prc[point] = response @ propagators[point]
    return prc
