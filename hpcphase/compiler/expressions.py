"""SymPy expressions, and their values on numbers, on arrays or on `Lanes`."""

import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from hpcphase.compiler import elementary
from hpcphase.compiler.lanes import Lanes

Expression = Any  # SymPy has no types
Values = Mapping[Expression, Any]  # by symbol


class Exp(sympy.Function):  # type: ignore[misc]
    """The exponential. SymPy's own would split exp(a + x) into factors that can overflow."""

    def fdiff(self, argindex: int = 1) -> Expression:
        return self


class Exprel(sympy.Function):  # type: ignore[misc]
    """(exp(x) - 1) / x, which is one at zero."""

    def fdiff(self, argindex: int = 1) -> Expression:
        (x,) = self.args
        return Where(x**2 - 1e-8, (Exp(x) - self) / x, 0.5 + x / 3)


class Where(sympy.Function):  # type: ignore[misc]
    """The second argument where the first is positive, and the third elsewhere."""

    @classmethod
    def eval(cls, test: Expression, yes: Expression, no: Expression) -> Expression:
        return yes if yes == no else None

    def _eval_derivative(self, symbol: Expression) -> Expression:
        test, yes, no = self.args
        return Where(test, yes.diff(symbol), no.diff(symbol))


def _saturating_exp(x: Any) -> Any:
    return np.exp(np.clip(x, -elementary.LARGEST_EXPONENT, elementary.LARGEST_EXPONENT))


def _exprel(x: Any) -> Any:
    x = np.minimum(np.where(x == 0, 1e-300, x), elementary.LARGEST_EXPONENT)
    return np.expm1(x) / x


# Each function's implementation for NumPy arrays, and that for `Lanes`.
FUNCTIONS: dict[Any, tuple[Callable[..., Any], Callable[..., Any]]] = {
    Exp: (_saturating_exp, elementary.exp),
    Exprel: (_exprel, elementary.exprel),
    sympy.log: (np.log, elementary.log),
    sympy.sin: (np.sin, elementary.sin),
    sympy.cos: (np.cos, elementary.cos),
    sympy.sqrt: (np.sqrt, elementary.sqrt),
}


def evaluate(expressions: Iterable[Expression], values: Values) -> list[Any]:
    """Evaluate the expressions, folding constants and computing common subexpressions once."""
    known = {
        symbol: np.float64(value) if isinstance(value, int | float) else value
        for symbol, value in values.items()
    }

    def value(node: Expression) -> Any:
        if node not in known:
            known[node] = _compute(node, value)
        return known[node]

    with np.errstate(all="ignore"):  # callers check for results that are not finite
        return [value(sympy.sympify(expression, strict=True)) for expression in expressions]


def _compute(node: Expression, value: Callable[[Expression], Any]) -> Any:
    if node.is_Symbol:
        raise KeyError(node)
    if not node.args:
        return np.float64(node if node.is_extended_real else np.nan)
    if node.is_Add:
        return _combine(operator.add, [value(term) for term in node.args], neutral=0)
    if node.is_Mul or _is_divisor(node):
        factors = sympy.Mul.make_args(node)
        numerator = [value(factor) for factor in factors if not _is_divisor(factor)]
        denominator = [value(factor.base**-factor.exp) for factor in factors if _is_divisor(factor)]
        numerator += [1 / divisor for divisor in denominator if isinstance(divisor, float)]
        denominator = [divisor for divisor in denominator if not isinstance(divisor, float)]
        product = _combine(operator.mul, numerator, neutral=1)
        return product / reduce(operator.mul, denominator) if denominator else product
    if node.is_Pow:
        return _power(*map(value, node.args))
    if isinstance(node, Where):
        return _where(*map(value, node.args))
    return _apply(node.func, value(node.args[0]))


def _is_divisor(node: Expression) -> bool:
    return bool(node.is_Pow and node.exp.is_Number and node.exp < 0)


def _combine(join: Callable[[Any, Any], Any], parts: list[Any], neutral: float) -> Any:
    constant = reduce(join, filter(np.isscalar, parts), np.float64(neutral))
    parts = [part for part in parts if not np.isscalar(part)]
    return _pairwise(join, parts if parts and constant == neutral else [constant, *parts])


def _pairwise(join: Callable[[Any, Any], Any], parts: list[Any]) -> Any:
    """Reduce as a balanced tree, so that the processor can overlap the operations."""
    half = len(parts) // 2
    return join(_pairwise(join, parts[:half]), _pairwise(join, parts[half:])) if half else parts[0]


def _power(base: Any, exponent: Any) -> Any:
    if not isinstance(base, Lanes) and not isinstance(exponent, Lanes) and np.isscalar(base):
        return base**exponent
    if isinstance(exponent, float) and exponent.is_integer():
        if exponent <= 1:
            return base if exponent == 1 else 1 / _power(base, -exponent) if exponent else 1.0
        root = _power(base, exponent // 2)
        return root * root * base if exponent % 2 else root * root
    if isinstance(exponent, float) and exponent == 0.5:
        return _apply(sympy.sqrt, base)
    if isinstance(exponent, float):
        return _apply(Exp, exponent * _apply(sympy.log, base))
    # A variable exponent may be an integer at run time, which allows a negative base.
    sine, cosine = (_apply(wave, np.pi * exponent) for wave in (sympy.sin, sympy.cos))
    sign = _where(-base, _where(abs(sine) - 1e-9, np.nan, cosine), 1.0)
    return sign * _apply(Exp, exponent * _apply(sympy.log, abs(base) + 1e-305))


def _where(test: Any, yes: Any, no: Any) -> Any:
    if isinstance(test, Lanes):
        return (test > 0).select(yes, no)
    return np.where(test > 0, yes, no) if np.ndim(test) else yes if test > 0 else no


def _apply(function: Any, argument: Any) -> Any:
    return FUNCTIONS[function][isinstance(argument, Lanes)](argument)
