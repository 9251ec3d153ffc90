"""One step of each method, on `Lanes`.

The noise is additive, and holds for the whole step. The orders stated are those without noise, and
those of means with it.
"""

from collections.abc import Callable, Sequence

import sympy

from hpcphase.compiler.expressions import Exprel, Expression, Values
from hpcphase.compiler.lanes import Lanes
from hpcphase.models.cell import Cell
from hpcphase.models.equations import derivative
from hpcphase.schema import SettingError

Rates = dict[Expression, Expression]
State = dict[Expression, Lanes]
Evaluate = Callable[[Values], list[Lanes]]
Moment = Callable[[float], Values]  # the old state, with the inputs a share of the way on
Prepare = Callable[[Sequence[Expression]], Evaluate]


def euler(cell: Cell, rates: Rates, at: Moment, dt: float, prepare: Prepare) -> State:
    """The Euler-Maruyama method, of order 1."""
    slopes = prepare(list(rates.values()))(values := at(0))
    return {x: values[x] + dt * slope for x, slope in zip(rates, slopes, strict=True)}


def heun(cell: Cell, rates: Rates, at: Moment, dt: float, prepare: Prepare) -> State:
    """Heun's method, of order 2."""
    slopes_at, values = prepare(list(rates.values())), at(0)
    first = dict(zip(rates, slopes_at(values), strict=True))
    second = slopes_at({**at(1), **{x: values[x] + dt * first[x] for x in rates}})
    return {x: values[x] + dt / 2 * (first[x] + it) for x, it in zip(rates, second, strict=True)}


def staggered(cell: Cell, rates: Rates, at: Moment, dt: float, prepare: Prepare) -> State:
    """Exponential steps of the gates, half a step apart from Crank-Nicolson steps of the voltage.

    It has order 2, and stays stable however fast a gate is.
    """
    voltage, new, values, midway = cell.marker, {}, at(0), dict(at(0))
    generations = cell.equations.generations([x for x in rates if x != voltage])
    if generations is None:
        raise SettingError(
            ("method",),
            f"In the cells {cell.name!r} the variables other than {voltage} depend on each other "
            "in a loop, so they cannot be staggered. Use 'heun'.",
        )
    for gates in generations:
        changes = prepare([_exponential_change(rates[x], x, dt) for x in gates])(midway)
        for x, change in zip(gates, changes, strict=True):
            new[x], midway[x] = values[x] + change, values[x] + 0.5 * change
    rate = rates[voltage]
    (change,) = prepare([dt * rate / (1 - dt / 2 * derivative(rate, voltage))])({**at(0.5), **new})
    return new | {voltage: values[voltage] + change}


def _exponential_change(rate: Expression, x: Expression, dt: float) -> Expression:
    """Exact if the rate is linear in x. It is then put as a + b x, for a and b to be tabulated."""
    slope = derivative(rate, x)
    span = dt * Exprel(dt * slope)
    if x in slope.free_symbols:
        return span * rate
    return span * rate.xreplace({x: sympy.S.Zero}) + span * slope * x


METHODS = {"euler": euler, "heun": heun, "staggered": staggered}
