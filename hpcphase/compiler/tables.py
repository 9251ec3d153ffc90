"""Lookup tables for expensive functions of one variable: a row per grid point, a column each."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from hpcphase.compiler.expressions import Expression, Values, evaluate
from hpcphase.compiler.lanes import DOUBLE, INDEX, SINGLE, Lanes
from hpcphase.compiler.native import aligned_zeros
from hpcphase.compiler.rows import interpolated
from hpcphase.errors import InputError

ROWS = 4096
Range = tuple[float, float]


class Formulas:
    """Expressions to evaluate on `Lanes`, with lookup tables over the given ranges of variables.

    The compiled code holds the tables' addresses, so it must not outlive this object.
    """

    def __init__(
        self,
        expressions: Sequence[Expression],
        constants: Values,
        ranges: Mapping[Expression, Range],
    ) -> None:
        self.constants, self.tables = constants, []
        for variable, limits in ranges.items():
            columns: dict[Expression, Expression] = {}
            expressions = [_extract(each, variable, constants, columns) for each in expressions]
            if columns:
                self.tables.append(LookupTable(variable, limits, columns, constants))
        names = sympy.numbered_symbols("shared ")
        self.shared, self.expressions = sympy.cse(list(expressions), names, order="none")

    def __call__(self, values: Values) -> list[Lanes]:
        known = {**self.constants, **values}
        for table in self.tables:
            known |= table.look_up(values[table.variable])
        for symbol, expression in self.shared:
            (known[symbol],) = evaluate([expression], known)
        return evaluate(self.expressions, known)


class LookupTable:
    """Linear interpolation in single precision. The state variables stay in double precision."""

    def __init__(
        self,
        variable: Expression,
        limits: Range,
        columns: Mapping[Expression, Expression],
        constants: Values,
    ) -> None:
        self.variable, self.symbols = variable, list(columns.values())
        # The grid avoids round numbers, where a gating function may be 0/0.
        self.spacing = (limits[1] - limits[0]) / (ROWS - 1 - np.pi / 10)
        self.low = limits[0] + 1e-6 * self.spacing
        grid = self.low + self.spacing * np.arange(ROWS)
        values = np.stack(np.broadcast_arrays(*evaluate(columns, {**constants, variable: grid})), 1)
        if (bad := ~(np.abs(values) < np.finfo(np.float32).max).all(axis=1)).any():
            raise InputError(
                f"The equations are not finite at {variable} = {grid[bad][0]:.6g}, which is inside "
                "its table. Check the parameters, or narrow the model's 'tables'."
            )
        # Each row holds the values, and then their slopes: the changes to the next row.
        self.rows = aligned_zeros((ROWS, 2, 1 << (len(columns) - 1).bit_length()), np.float32)
        self.rows[:, 0, : len(columns)] = values
        self.rows[:-1, 1] = np.diff(self.rows[:, 0], axis=0)

    def look_up(self, x: Lanes) -> dict[Expression, Lanes]:
        position = (x - self.low) * (1 / self.spacing)
        position = (position > 0).select(position, 0)  # this also maps NaN to the first row
        position = (position < ROWS - 1.001).select(position, ROWS - 1.001)
        row = position.convert("fptosi", INDEX)
        fraction = (position - row.convert("sitofp", DOUBLE)).convert("fptrunc", SINGLE)
        columns = interpolated(self.rows, len(self.symbols), row, fraction)
        doubles = (column.convert("fpext", DOUBLE) for column in columns)
        return dict(zip(self.symbols, doubles, strict=False))


def _extract(
    node: Expression, variable: Expression, constants: Values, columns: dict[Expression, Expression]
) -> Expression:
    """Replace each maximal expensive subexpression in ``variable`` alone by a column's symbol."""

    def is_univariate(part: Expression) -> bool:
        return part.free_symbols - {variable} <= constants.keys()

    if not _is_expensive(node, variable):
        return node
    if is_univariate(node):
        return columns.setdefault(node, sympy.Symbol(f"{variable} column {len(columns)}"))
    parts = node.args
    if node.is_Add or node.is_Mul:
        univariate, others = sympy.sift(parts, is_univariate, binary=True)
        parts = [node.func(*univariate), *others]
    return node.func(*(_extract(part, variable, constants, columns) for part in parts))


def _is_expensive(node: Expression, variable: Expression) -> bool:
    """Whether the expression depends on the variable other than as a polynomial."""
    if variable not in node.free_symbols or node.is_Symbol:
        return False
    if node.is_Function or (node.is_Pow and not (node.exp.is_Integer and node.exp > 0)):
        return True
    return any(_is_expensive(part, variable) for part in node.args)
