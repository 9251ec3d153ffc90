"""Parsing of formulas. They use Python's syntax, but are never executed."""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from hpcphase.compiler.expressions import Exp, Exprel, Expression, Where
from hpcphase.errors import InputError, near_spelling

FUNCTIONS: dict[str, Callable[..., Expression]] = {
    "exp": Exp,
    "exprel": Exprel,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tanh": lambda x: 1 - 2 / (Exp(2 * x) + 1),
    "cosh": lambda x: (Exp(x) + 1 / Exp(x)) / 2,
    "sinh": lambda x: (Exp(x) - 1 / Exp(x)) / 2,
    "abs": lambda x: Where(x, x, -x),
    "max": lambda a, b: Where(a - b, a, b),
    "min": lambda a, b: Where(a - b, b, a),
}
OPERATORS: dict[type, Callable[..., Expression]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lambda base, power: base ** (int(power) if _is_small_integer(power) else power),
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
Names = Mapping[str, Expression]


def parse(text: str, names: Names) -> Expression:
    """The formula, with each name replaced by what it stands for."""
    try:
        tree = ast.parse(text.strip().replace("^", "**"), mode="eval")
    except (SyntaxError, ValueError):
        raise InputError(f"Cannot read {text.strip()!r} as a formula.") from None
    formula = _build(tree.body, {"pi": sympy.Float(sympy.pi), **names})
    if formula.has(sympy.zoo, sympy.nan, sympy.oo, -sympy.oo, sympy.I):
        raise InputError(f"{text.strip()!r} is not a finite real number.")
    return formula


def _build(node: ast.expr, names: Names) -> Expression:
    def build(part: ast.expr) -> Expression:
        return _build(part, names)

    match node:
        case ast.Constant(value=int() | float() as number):
            return sympy.Float(float(number)) if abs(number) > 1 else _small_constant(number)
        case ast.Name(id=name):
            return _look_up(name, names, "variable, parameter or earlier definition")
        case ast.BinOp(left, op, right) if type(op) in OPERATORS:
            try:
                return OPERATORS[type(op)](build(left), build(right))
            except ZeroDivisionError:
                return sympy.zoo
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            return OPERATORS[type(op)](build(operand))
        case ast.Call(ast.Name(id=name), arguments, []):
            function = _look_up(name, FUNCTIONS, "function")
            if len(arguments) != (count := 2 if name in ("max", "min") else 1):
                raise InputError(f"{name} takes {count} argument(s), not {len(arguments)}.")
            return function(*map(build, arguments))
        case ast.IfExp(ast.Compare(left, [ast.Gt() | ast.Lt() as op], [right]), yes, no):
            excess = build(left) - build(right)
            return Where(excess if isinstance(op, ast.Gt) else -excess, build(yes), build(no))
    raise InputError(
        f"{ast.unparse(node)!r} cannot stand in a formula. Use numbers, names, + - * / **, "
        f"'a if x < y else b', and the functions {', '.join(FUNCTIONS)}."
    )


def _small_constant(number: float) -> Expression:
    """Make zero and one exact integers, so that SymPy drops them from sums and products."""
    return sympy.Integer(int(number)) if number in (0, 1) else sympy.Float(number)


def _is_small_integer(power: Expression) -> bool:
    return bool(power.is_Number and abs(power) <= 64 and float(power).is_integer())


def _look_up(name: str, choices: Mapping[str, Any], what: str) -> Any:
    if name not in choices:
        raise InputError(f"There is no {what} named {name!r}.{near_spelling(name, choices)}")
    return choices[name]
