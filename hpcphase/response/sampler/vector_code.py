"""Functions with loops over `Lanes`, which kernels call by their addresses.

Such a function is ordinary Python that runs once, to write its instructions. All lanes go through
the same ones, and no loop has a remainder, so a number's bits do not depend on its place.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, cast, get_type_hints

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hpcphase.arrays import Floats
from hpcphase.compiler.lanes import DOUBLE, INDEX, WORD, Lanes
from hpcphase.compiler.machine import MachineCode

LANES = 4  # on every processor, since the order of a sum over trials depends on it
VECTOR = ir.VectorType(DOUBLE, LANES)
Word = Any  # an integer argument or a loop's index, as `Lanes` of width one
# A field of a named tuple that is NumPy's array in a kernel, and an `Array` in vector code.
if TYPE_CHECKING:
    Doubles = Any
else:
    Doubles = Floats


class Array:
    """Contiguous doubles. ``array[i]`` is the i-th vector of them."""

    def __init__(self, builder: ir.IRBuilder, address: ir.Value) -> None:
        self.builder, self.first = builder, builder.inttoptr(address, DOUBLE.as_pointer())

    def __getitem__(self, index: Word) -> Lanes:
        return Lanes(self.builder, self.builder.load(self._vector(index), align=8))

    def __setitem__(self, index: Word, value: Lanes) -> None:
        self.builder.store(value.value, self._vector(index), align=8)

    def _vector(self, index: Word) -> ir.Value:
        vectors = self.builder.bitcast(self.first, VECTOR.as_pointer())
        return self.builder.gep(vectors, [scalar(index)])


def in_every_lane(word: Word) -> Lanes:
    return word.shuffle([0] * LANES)


def lane_numbers(builder: ir.IRBuilder) -> Lanes:
    return Lanes(builder, ir.VectorType(WORD, LANES)(list(range(LANES))))


def loop(count: Word, body: Callable[..., Sequence[Lanes] | None], *start: Lanes) -> list[Lanes]:
    """``state = body(index, *state)`` for each index below a count of one or more."""
    builder, before = count.builder, count.builder.block
    builder.branch(inside := builder.append_basic_block())
    builder.position_at_end(inside)
    first = count.like(0), *start
    index, *state = current = [each.wrap(builder.phi(each.value.type)) for each in first]
    following = index + 1, *(body(index, *state) or ())
    for now, initial, later in zip(current, first, following, strict=True):
        now.value.add_incoming(initial.value, before)
        now.value.add_incoming(later.value, builder.block)
    again = builder.icmp_signed("<", scalar(following[0]), scalar(count))
    builder.cbranch(again, inside, after := builder.append_basic_block())
    builder.position_at_end(after)
    return list(following[1:])


def scalar(word: Word) -> ir.Value:
    if isinstance(word, int):
        return WORD(word)
    return word.builder.extract_element(word.value, INDEX(0))


def compile_vector_code(function: Callable[..., Lanes | None]) -> MachineCode:
    """Compile a function for `call_vector_code`, which returns the sum of the lanes of its result.

    Its annotations say what it takes: arrays, floats, integers, or named tuples of those. It gets
    each array as an `Array`, each float in every lane, and each integer as a `Word`.
    """
    module, hints = ir.Module(), get_type_hints(function)
    native = ir.Function(module, ir.FunctionType(DOUBLE, [WORD.as_pointer()]), function.__name__)
    builder = ir.IRBuilder(native.append_basic_block())
    words = (builder.load(builder.gep(native.args[0], [WORD(n)])) for n in itertools.count())

    def argument(kind: Any) -> Any:
        if hasattr(kind, "_fields"):
            return kind(*map(argument, get_type_hints(kind).values()))
        if kind in (Array, Floats):
            return Array(builder, next(words))
        if kind in (Lanes, float):
            return Lanes.broadcast(builder, builder.bitcast(next(words), DOUBLE), LANES)
        return Lanes.broadcast(builder, next(words), 1)

    result = function(*(argument(kind) for name, kind in hints.items() if name != "return"))
    total = DOUBLE(0)
    if result is not None:
        for lane in map(INDEX, range(LANES)):
            total = builder.fadd(total, builder.extract_element(result.value, lane))
    builder.ret(total)
    return MachineCode(module, function.__name__)


def _type_and_generate_call(typing_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        def words(kind: Any, value: ir.Value) -> Iterator[ir.Value]:
            if isinstance(kind, types.BaseTuple):
                for index, member in enumerate(cast(Any, kind)):
                    yield from words(member, builder.extract_value(value, index))
            elif isinstance(kind, types.Array):
                yield builder.ptrtoint(context.make_array(kind)(context, builder, value).data, WORD)
            elif isinstance(kind, types.Float):
                yield builder.bitcast(value, WORD)
            else:
                yield context.cast(builder, value, kind, types.int64)

        packed = cgutils.pack_array(builder, list(words(arguments, values[1])))
        block = builder.bitcast(cgutils.alloca_once_value(builder, packed), WORD.as_pointer())
        kind = ir.FunctionType(DOUBLE, [WORD.as_pointer()])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [block])

    return types.float64(types.int64, arguments), generate


# In a kernel: call the code at an address, with a tuple of the arguments that it declares.
call_vector_code: Callable[[int, tuple[Any, ...]], float] = cast(
    Any, intrinsic(_type_and_generate_call)
)
