"""What a link does, as a sum of terms: what the source sends, times a factor of the target."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy

from hpcphase.compiler.expressions import Expression
from hpcphase.errors import InputError
from hpcphase.models.cell import Cell
from hpcphase.models.equations import OF_SOURCE
from hpcphase.models.parsing import parse
from hpcphase.models.synapse import Synapse
from hpcphase.schema import SettingError, check_name, within


@dataclass(frozen=True, eq=False)
class Term:
    """So a target needs only one weighted sum of what its sources send."""

    sent: Expression | Synapse  # a formula in the source's own symbols, or the synapse's r
    received: dict[Expression, Expression]  # its factor at each port of the target


def synaptic_terms(synapse: Synapse, target: Cell) -> list[Term]:
    if target.drive is None or target.model.angle:
        raise SettingError(
            ("synapse",),
            f"The cells {target.name!r} take no synaptic current: their model needs a voltage as "
            "its marker and a current as its drive. Link them by 'coupling' instead.",
        )
    return [Term(synapse, {target.drive: synapse.reversal - target.marker})]


def coupling_terms(coupling: Mapping[str, str], source: Cell, target: Cell) -> list[Term]:
    theirs = {own: sympy.Symbol(f"{own}{OF_SOURCE}") for own in map(source.symbol, source.ports)}
    names = {
        **target.equations.names,
        **{name + OF_SOURCE: it.xreplace(theirs) for name, it in source.equations.names.items()},
    }
    factors: dict[Expression, dict[Expression, Expression]] = {}
    for port, text in coupling.items():
        check_name(("coupling", port), port, "variable or parameter", target.ports)
        with within("coupling", port):
            products = _separate(parse(text, names), {*theirs.values()})
        for sent, factor in products:
            received = factors.setdefault(sent, {})
            received[target.symbol(port)] = received.get(target.symbol(port), 0) + factor
    back = {symbol: own for own, symbol in theirs.items()}
    return [Term(sent.xreplace(back), received) for sent, received in factors.items()]


def _separate(formula: Expression, theirs: set[Expression]) -> list[tuple[Expression, Expression]]:
    """The formula as a sum of products, each given as the source's factor and the target's."""
    hidden: dict[Expression, Expression] = {}

    def hide(part: Expression) -> Expression:
        """What belongs to one cell alone becomes a symbol, so that it is not expanded."""
        if not part.args:
            return part
        if part.free_symbols <= theirs or not part.free_symbols & theirs:
            return hidden.setdefault(part, sympy.Symbol(f"part {len(hidden)}"))
        return part.func(*map(hide, part.args))

    expanded = sympy.expand(hide(formula), trig=True)
    shown, products = {symbol: part for part, symbol in hidden.items()}, []
    for product in sympy.Add.make_args(expanded):
        factors = [factor.xreplace(shown) for factor in sympy.Mul.make_args(product)]
        sent, received = sympy.sift(factors, lambda it: bool(it.free_symbols & theirs), binary=True)
        if strangers := sympy.Mul(*sent).free_symbols - theirs:
            raise InputError(
                "A coupling must expand into products of a factor of the source and a factor of "
                f"the target, but the target's {min(map(str, strangers))} cannot be parted from "
                f"the source. If you meant the source's, end its name in {OF_SOURCE}."
            )
        products.append((sympy.Mul(*sent), sympy.Mul(*received)))
    return products
