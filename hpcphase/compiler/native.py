"""JIT compilation of a function on one block of cells, which kernels call by its address."""

import ctypes
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from hpcphase.arrays import Floats
from hpcphase.compiler import machine
from hpcphase.compiler.lanes import AVX2_LANES, DOUBLE, WORD, Lanes
from hpcphase.compiler.scheduling import scheduled


class Fields:
    """Some adjacent lanes of a block, whose fields are read and written as vectors."""

    def __init__(self, builder: ir.IRBuilder, lanes: range, stride: int) -> None:
        block, step = builder.function.args
        self.builder, self._first, self._stride = builder, lanes.start, stride
        self.step = Lanes.broadcast(builder, step, len(lanes))
        self.zero = Lanes(builder, ir.VectorType(DOUBLE, len(lanes))(None))
        self._block = builder.inttoptr(block, self.zero.value.type.as_pointer())
        self._addresses: dict[int, ir.Value] = {}
        self._loaded: dict[int, Lanes] = {}

    def load(self, field: int) -> Lanes:
        """The field's value on entry to the function, regardless of any `store`."""
        if field not in self._loaded:
            self._loaded[field] = self.zero.wrap(self.builder.load(self._address(field), align=8))
        return self._loaded[field]

    def store(self, field: int, value: Any) -> None:
        self.builder.store(self.zero.like(value).value, self._address(field), align=8)

    def _address(self, field: int) -> ir.Value:
        if field not in self._addresses:
            index = WORD((field * self._stride + self._first) // self.zero.width)
            self._addresses[field] = self.builder.gep(self._block, [index], inbounds=True)
        return self._addresses[field]


class BlockFunction(Fields):
    """``flags = function(block, step)``, where the block is the address of (field, lane) doubles.

    Write it either for the whole block or for each of its `parts`. The code lives as long as this
    object does.
    """

    def __init__(self, width: int) -> None:
        self.width, self.module = width, ir.Module()
        function = ir.Function(self.module, ir.FunctionType(WORD, [WORD, WORD]), "block_function")
        super().__init__(ir.IRBuilder(function.append_basic_block()), range(width), width)

    def parts(self) -> list[Fields]:
        """With AVX2, a register's worth of lanes each, so that they are scheduled apart."""
        each = min(self.width, AVX2_LANES) if machine.has_256_bit_vectors() else self.width
        return [
            Fields(self.builder, range(first, first + each), self.width)
            for first in range(0, self.width, each)
        ]

    def compile(self, *flags: Lanes) -> None:
        """Finish the function. It returns the flags of its parts as the bits of an integer."""
        builder, word = self.builder, WORD(0)
        for index, part in enumerate(flags):
            bits = builder.zext(builder.bitcast(part.value, ir.IntType(part.width)), WORD)
            word = builder.or_(word, builder.shl(bits, WORD(index * part.width)))
        builder.ret(word)
        builder.block.instructions[:] = scheduled(builder.block.instructions)
        self._code = machine.MachineCode(self.module, "block_function")
        self.address = self._code.address
        self.call = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3)(self.address)

    def assembly(self) -> str:
        return machine.assembly(self.module)


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float64) -> Floats:
    """An array aligned to a cache line, so that no vector load spans two lines."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def _type_and_generate_call(context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        words = [builder.extract_value(values[1], index) for index in range(len(arguments))]
        kind = ir.FunctionType(WORD, [WORD] * len(words))
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), words)

    return types.int64(types.int64, types.UniTuple(types.int64, len(arguments))), generate


# In a kernel: call the C function at an address, with a tuple of 64-bit integers.
call: Callable[[Any, tuple[Any, ...]], int] = cast(Any, intrinsic(_type_and_generate_call))
