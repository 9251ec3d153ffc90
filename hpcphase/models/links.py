"""A link as a sum of terms, each a factor of the source cell times a factor of the target."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from hpcphase.compiler.expressions import Expression
from hpcphase.errors import InputError
from hpcphase.models.cell import Cell
from hpcphase.models.equations import SOURCE_SUFFIX
from hpcphase.models.parsing import parse
from hpcphase.models.synapse import Synapse
from hpcphase.schema import SettingError, check_name, within


@dataclass(frozen=True, eq=False)
class Term:
    """One separable term, for which a target needs only a weighted sum over its sources."""

    sent: Expression | Synapse  # a formula in the source's own symbols, or the synapse's r
    received: dict[Expression, Expression]  # the target's factor, for each port that it enters


def synaptic_terms(synapse: Synapse, target: Cell) -> list[Term]:
    if target.drive is None or target.model.angle:
        raise SettingError(
            ("synapse",),
            f"The cells {target.name!r} take no synaptic current: their model needs a voltage as "
            "its marker and a current as its drive. Link them by 'coupling' instead.",
        )
    return [Term(synapse, {target.drive: synapse.reversal - target.marker})]


def coupling_terms(coupling: Mapping[str, str], source: Cell, target: Cell) -> list[Term]:
    source_symbols = {
        original: sympy.Symbol(f"{original}{SOURCE_SUFFIX}")
        for original in map(source.symbol, source.ports)
    }
    names = {
        **target.equations.names,
        **{
            name + SOURCE_SUFFIX: it.xreplace(source_symbols)
            for name, it in source.equations.names.items()
        },
    }
    factors: dict[Expression, dict[Expression, Expression]] = {}
    for port, text in coupling.items():
        check_name(("coupling", port), port, "variable or parameter", target.ports)
        with within("coupling", port):
            products = _separate(parse(text, names), {*source_symbols.values()})
        for sent, factor in products:
            received = factors.setdefault(sent, {})
            received[target.symbol(port)] = received.get(target.symbol(port), 0) + factor
    originals = {symbol: original for original, symbol in source_symbols.items()}
    return [Term(sent.xreplace(originals), received) for sent, received in factors.items()]


def _separate(
    formula: Expression, source_symbols: set[Expression]
) -> list[tuple[Expression, Expression]]:
    """The formula as a sum of products, each given as the source's factor and the target's."""
    placeholders: dict[Expression, Expression] = {}

    def protect(part: Expression) -> Expression:
        """Replace each subexpression of one cell alone by a symbol, so that it is not expanded."""
        if not part.args:
            return part
        if part.free_symbols <= source_symbols or not part.free_symbols & source_symbols:
            return placeholders.setdefault(part, sympy.Symbol(f"part {len(placeholders)}"))
        return part.func(*map(protect, part.args))

    expanded = sympy.expand(protect(formula), trig=True)
    originals, products = {symbol: part for part, symbol in placeholders.items()}, []
    for product in sympy.Add.make_args(expanded):
        factors = [factor.xreplace(originals) for factor in sympy.Mul.make_args(product)]
        sent, received = sympy.sift(
            factors, lambda it: bool(it.free_symbols & source_symbols), binary=True
        )
        if of_target := sympy.Mul(*sent).free_symbols - source_symbols:
            raise InputError(
                "A coupling must expand into products of a factor of the source and a factor of "
                f"the target, but the target's {min(map(str, of_target))} cannot be parted from "
                f"the source. If you meant the source's, end its name in {SOURCE_SUFFIX}."
            )
        products.append((sympy.Mul(*sent), sympy.Mul(*received)))
    return products
