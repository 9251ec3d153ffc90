"""A limit cycle with its phase response, from the adjoint equation (Ermentrout 1996)."""

from dataclasses import dataclass

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.compiler.expressions import Expression
from hpcphase.errors import InputError
from hpcphase.models.cell import Cell
from hpcphase.reduction.flow import Flow
from hpcphase.reduction.propagators import product, propagators
from hpcphase.reduction.shooting import Orbit, find_orbit, shoot

GRIDS = [2**power for power in range(11, 17)]
ACCURATE = 1e-3


@dataclass(frozen=True)
class LimitCycle:
    flow: Flow
    orbit: Orbit
    path: Floats  # (phase, variable), at even phases from a spike
    prc: Floats  # the same: radians of advance for a unit of each variable
    multipliers: Floats  # the sizes of Floquet's, falling, without the one along the cycle
    error: float  # of the grid, or by which prc · rate departs from the frequency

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
        slopes = [rate.diff(port) for rate in self.flow.rates]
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
    frequency = 2 * np.pi / orbit.period
    for points in GRIDS:
        times = np.linspace(0, orbit.period, 2 * points + 1)
        fine = flow.path(orbit.start, times)
        path = fine[:-1:2]
        with np.errstate(all="ignore"):
            prc, multipliers = _adjoint(propagators(flow, fine, times[1], 2 / points**2))
            speed = np.sum(prc * flow.along(flow.rates, path), axis=1)
            typical = np.median(speed)
            prc, error = prc * frequency / typical, float(np.abs(speed / typical - 1).max())
        error = max(error, _aliasing(prc), _aliasing(path))
        if error < ACCURATE:
            break
    if not np.isfinite(error):
        raise InputError(f"The cells {flow.cell.name!r} are too stiff for the adjoint to be found.")
    return LimitCycle(flow, orbit, path, prc, multipliers, error)


def _aliasing(samples: Floats) -> float:
    """How much a mean changes if every other point is dropped."""
    change = np.abs(samples[::2].mean(axis=0) - samples.mean(axis=0))
    size = np.abs(samples).mean(axis=0)
    return float(np.max(change / (size + 1e-9 * size.max())))


def _adjoint(matrices: Floats) -> tuple[Floats, Floats]:
    """The periodic solution of dZ/dt = -Jᵀ Z, up to a factor, and the multipliers."""
    monodromy, prc = product(matrices), np.empty(matrices.shape[:2])
    if not np.isfinite(monodromy).all():
        return prc * np.nan, np.zeros(0)
    values, vectors = np.linalg.eig(monodromy.T)
    along = np.abs(values - 1).argmin()
    response = vectors[:, along].real
    for point in reversed(range(len(prc))):  # backward, in which direction it is stable
        response = prc[point] = response @ matrices[point]
    return prc, np.sort(np.abs(np.delete(values, along)))[::-1]
