"""SIMD vectors with one lane per cell, whose arithmetic operators emit LLVM instructions.

Nothing is left to an auto-vectoriser: every operation on `Lanes` is one vector instruction.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

DOUBLE, SINGLE, WORD, INDEX = ir.DoubleType(), ir.FloatType(), ir.IntType(64), ir.IntType(32)
AVX2_LANES = 4  # doubles in one of its registers
Operator = Callable[["Lanes", Any], "Lanes"]


def _binary(float_instruction: str, integer_instruction: str, *, swapped: bool = False) -> Operator:
    def operator(self: "Lanes", other: Any) -> "Lanes":
        operands = [self.value, self.like(other).value][:: -1 if swapped else 1]
        if isinstance(self.element, ir.IntType):
            return self.wrap(getattr(self.builder, integer_instruction)(*operands))
        return self.wrap(getattr(self.builder, float_instruction)(*operands, flags=["contract"]))

    return operator


def _comparison(sign: str) -> Operator:
    def operator(self: "Lanes", other: Any) -> "Lanes":
        return self.wrap(self.builder.fcmp_ordered(sign, self.value, self.like(other).value))

    return operator


class Lanes:
    """A vector of floats, of integers or of flags. A comparison with NaN is false."""

    __array_ufunc__ = None  # so that NumPy's scalars defer to the operators below

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value
        self.width: int = value.type.count
        self.element: ir.Type = value.type.element

    __add__ = __radd__ = _binary("fadd", "add")
    __mul__ = __rmul__ = _binary("fmul", "mul")
    __sub__, __rsub__ = _binary("fsub", "sub"), _binary("fsub", "sub", swapped=True)
    __truediv__, __rtruediv__ = _binary("fdiv", ""), _binary("fdiv", "", swapped=True)
    __and__, __or__, __xor__ = _binary("", "and_"), _binary("", "or_"), _binary("", "xor")
    __lshift__, __rshift__ = _binary("", "shl"), _binary("", "lshr")
    __lt__, __le__ = _comparison("<"), _comparison("<=")
    __gt__, __ge__ = _comparison(">"), _comparison(">=")

    def __neg__(self) -> "Lanes":
        return self.wrap(self.builder.fneg(self.value))

    def __invert__(self) -> "Lanes":
        return self.wrap(self.builder.not_(self.value))

    def __abs__(self) -> "Lanes":
        return self.intrinsic("fabs")

    @classmethod
    def broadcast(cls, builder: ir.IRBuilder, scalar: ir.Value, width: int) -> "Lanes":
        single = builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, INDEX(0))
        return cls(builder, single).shuffle([0] * width)

    def wrap(self, value: ir.Value) -> "Lanes":
        return Lanes(self.builder, value)

    def like(self, other: Any) -> "Lanes":
        """Broadcast a scalar to this vector's type and width. `Lanes` are returned unchanged."""
        if isinstance(other, Lanes):
            return other
        number = int(other) if isinstance(self.element, ir.IntType) else float(other)
        return self.wrap(self.value.type([number] * self.width))

    def convert(self, instruction: str, element: ir.Type) -> "Lanes":
        kind = ir.VectorType(element, self.width)
        return self.wrap(getattr(self.builder, instruction)(self.value, kind))

    def select(self, yes: Any, no: Any) -> "Lanes":
        """Use this vector as a mask: the float ``yes`` where it is set, and ``no`` elsewhere."""
        real = self.wrap(ir.VectorType(DOUBLE, self.width)(None))
        return self.wrap(self.builder.select(self.value, real.like(yes).value, real.like(no).value))

    def shuffle(self, lanes: Sequence[int], following: "Lanes | None" = None) -> "Lanes":
        """A vector of the given lanes, indexed into this vector followed by ``following``."""
        order = ir.VectorType(INDEX, len(lanes))(list(lanes))
        return self.wrap(self.builder.shuffle_vector(self.value, (following or self).value, order))

    def intrinsic(self, name: str) -> "Lanes":
        full, module = f"llvm.{name}.v{self.width}f64", self.builder.module
        signature = ir.FunctionType(self.value.type, [self.value.type])
        function = module.globals.get(full) or ir.Function(module, signature, full)
        return self.wrap(self.builder.call(function, [self.value]))
