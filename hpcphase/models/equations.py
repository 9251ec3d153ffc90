"""A model's differential equations, and what follows from them symbolically."""

import keyword
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import sympy

from hpcphase.compiler.expressions import Expression, Values, evaluate
from hpcphase.errors import InputError
from hpcphase.models.parsing import FUNCTIONS, Names, parse

LINE = re.compile(r"(?:d(?P<variable>[^\W\d]\w*)\s*/\s*dt|(?P<name>[^\W\d]\w*))\s*=(?P<formula>.*)")
OF_SOURCE = "_pre"  # in a coupling, the ending of the source's names


@dataclass(frozen=True, eq=False)
class Equations:
    rates: dict[Expression, Expression]  # each variable's derivative
    names: Names  # what every variable, parameter and definition stands for

    @cached_property
    def jacobian(self) -> dict[tuple[int, int], Expression]:
        """The entries that are not zero."""
        return {
            (row, column): derivative(rate, variable)
            for row, rate in enumerate(self.rates.values())
            for column, variable in enumerate(self.rates)
            if variable in rate.free_symbols
        }

    def with_inputs(self, inputs: Values) -> dict[Expression, Expression]:
        """The rates, with each input added to a variable's rate or to a parameter's value."""
        raised = {port: port + term for port, term in inputs.items() if port not in self.rates}
        return {x: rate.xreplace(raised) + inputs.get(x, 0) for x, rate in self.rates.items()}

    def generations(self, variables: list[Expression]) -> list[list[Expression]] | None:
        """The variables in groups that each depend only on earlier ones, or None if they loop."""
        needs = {x: self.rates[x].free_symbols & {*variables} - {x} for x in variables}
        sorter, groups = TopologicalSorter(needs), []
        try:
            sorter.prepare()
        except CycleError:
            return None
        while ready := sorter.get_ready():
            groups.append(sorted(ready, key=variables.index))
            sorter.done(*ready)
        return groups

    def at_rest(self, values: Values) -> dict[Expression, Any]:
        """The values, with each variable that they lack at its steady state, as a gate would be."""
        known = dict(values)
        missing = [x for x in self.rates if x not in known]
        for x in (x for group in self.generations(missing) or [] for x in group):
            rates = [evaluate([self.rates[x]], {**known, x: trial})[0] for trial in (0, 1, 0.5)]
            if not np.allclose(rates[0] + rates[1], 2 * rates[2]) or np.any(rates[0] == rates[1]):
                break
            known[x] = rates[0] / (rates[0] - rates[1])
        if lacking := [x for x in missing if x not in known]:
            raise InputError(
                f"{lacking[0]} has no simple steady state to start from. Give it in 'initial'."
            )
        return known


def derivative(formula: Expression, symbol: Expression) -> Expression:
    """SymPy leaves that of xⁿ as n xⁿ / x, which is not a number at zero."""
    slope = formula.diff(symbol)
    plain = all(power.exp.is_Number for power in formula.atoms(sympy.Pow))
    return slope if plain else sympy.powsimp(slope, deep=True, combine="exp")


@lru_cache(maxsize=64)
def parse_equations(text: str, parameters: tuple[str, ...]) -> Equations:
    """Lines of ``dx/dt = formula`` and of ``name = formula``. A # starts a comment."""
    lines = _logical_lines(text)
    variables = [line["variable"] for line in lines if line["variable"]]
    if not variables:
        raise InputError("Expected at least one line of the form dx/dt = formula.")
    declared = [*parameters, *(line["variable"] or line["name"] for line in lines)]
    for name in declared:
        if declared.count(name) > 1:
            raise InputError(f"{name!r} is defined twice.")
        # Python's parser would read the micro sign, for one, as another letter.
        spelt = name.isidentifier() and unicodedata.is_normalized("NFKC", name)
        if not spelt or keyword.iskeyword(name) or name in FUNCTIONS or name.endswith(OF_SOURCE):
            raise InputError(f"{name!r} cannot be a name here. Choose another.")

    names, rates = {name: sympy.Symbol(name) for name in (*variables, *parameters)}, {}
    for line in lines:
        try:
            formula = parse(line["formula"], names)
        except InputError as error:
            raise InputError(f"In {line[0]!r}: {error}") from None
        if line["variable"]:
            rates[names[line["variable"]]] = formula
        else:
            names[line["name"]] = formula
    return Equations(rates, names)


def _logical_lines(text: str) -> list[re.Match[str]]:
    """A line goes on while a bracket is open."""
    lines: list[str] = []
    for line in filter(None, (raw.split("#")[0].strip() for raw in text.splitlines())):
        if lines and lines[-1].count("(") > lines[-1].count(")"):
            lines[-1] += f" {line}"
        else:
            lines.append(line)
    for line in lines:
        if not LINE.fullmatch(line):
            raise InputError(f"Expected 'dx/dt = formula' or 'name = formula', not {line!r}.")
    return [match for line in lines if (match := LINE.fullmatch(line))]
