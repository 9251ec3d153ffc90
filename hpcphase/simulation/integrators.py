"""One step of each integration method, on `Lanes`.

The noise is additive, and constant over a step. The orders stated are the deterministic ones, which
with noise are the weak orders.
"""

from collections.abc import Callable, Sequence

import sympy

from hpcphase.compiler.expressions import Exprel, Expression, Values
from hpcphase.compiler.lanes import Lanes
from hpcphase.models.cell import Cell
from hpcphase.models.equations import derivative
from hpcphase.schema import SettingError

VectorField = dict[Expression, Expression]
State = dict[Expression, Lanes]
Evaluate = Callable[[Values], list[Lanes]]
ValuesAt = Callable[[float], Values]  # the old state, with the inputs at this fraction of the step
Prepare = Callable[[Sequence[Expression]], Evaluate]


def euler(cell: Cell, dxdt: VectorField, at: ValuesAt, dt: float, prepare: Prepare) -> State:
    """The Euler-Maruyama method, of order 1."""
    slopes = prepare(list(dxdt.values()))(values := at(0))
    return {x: values[x] + dt * slope for x, slope in zip(dxdt, slopes, strict=True)}


def heun(cell: Cell, dxdt: VectorField, at: ValuesAt, dt: float, prepare: Prepare) -> State:
    """Heun's method, of order 2."""
    slopes_at, values = prepare(list(dxdt.values())), at(0)
    first = dict(zip(dxdt, slopes_at(values), strict=True))
    second = slopes_at({**at(1), **{x: values[x] + dt * first[x] for x in dxdt}})
    return {x: values[x] + dt / 2 * (first[x] + it) for x, it in zip(dxdt, second, strict=True)}


def staggered(cell: Cell, dxdt: VectorField, at: ValuesAt, dt: float, prepare: Prepare) -> State:
    """Exponential steps of the gates, half a step apart from Crank-Nicolson steps of the voltage.

    It has order 2, and stays stable however fast a gate is.
    """
    voltage, new, values, midway = cell.marker, {}, at(0), dict(at(0))
    levels = cell.equations.dependency_levels([x for x in dxdt if x != voltage])
    if levels is None:
        raise SettingError(
            ("method",),
            f"In the cells {cell.name!r} the variables other than {voltage} depend on each other "
            "in a loop, so they cannot be staggered. Use 'heun'.",
        )
    for gates in levels:
        changes = prepare([_exponential_change(dxdt[x], x, dt) for x in gates])(midway)
        for x, change in zip(gates, changes, strict=True):
            new[x], midway[x] = values[x] + change, values[x] + 0.5 * change
    rhs = dxdt[voltage]
    (change,) = prepare([dt * rhs / (1 - dt / 2 * derivative(rhs, voltage))])({**at(0.5), **new})
    return new | {voltage: values[voltage] + change}


def _exponential_change(rhs: Expression, x: Expression, dt: float) -> Expression:
    """The increment of x in an exponential Euler step, which is exact if dx/dt is linear in x.

    In that case it is written as a + b x, so that a and b can be tabulated.
    """
    slope = derivative(rhs, x)
    effective_dt = dt * Exprel(dt * slope)
    if x in slope.free_symbols:
        return effective_dt * rhs
    return effective_dt * rhs.xreplace({x: sympy.S.Zero}) + effective_dt * slope * x


METHODS = {"euler": euler, "heun": heun, "staggered": staggered}
