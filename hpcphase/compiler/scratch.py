"""Vectors taken apart through the stack.

With AVX2, whatever moves data between the halves of a register waits for one execution unit. A load
takes any part of a stored vector without it, and meanwhile the vector needs no register.
"""

from llvmlite import ir

from hpcphase.compiler.lanes import INDEX, Lanes


class ScratchStore(ir.StoreInstr):  # type: ignore[misc]
    """Volatile, or LLVM would turn the loads that follow it back into shuffles."""

    align = None  # that of its type

    def descr(self, buf: list[str]) -> None:
        plain: list[str] = []
        super().descr(plain)
        buf.append("".join(plain).replace("store", "store volatile", 1))


class ScratchLoad(ir.LoadInstr):  # type: ignore[misc]
    """A load that knows which store it must follow."""

    def __init__(self, parent: ir.Block, address: ir.Value, store: ScratchStore) -> None:
        super().__init__(parent, address)
        self.store = store


class StackCopy:
    """A copy of a vector on the stack."""

    def __init__(self, lanes: Lanes) -> None:
        self._lanes, builder = lanes, lanes.builder
        self._slot = builder.alloca(lanes.value.type)
        self._store = self._append(ScratchStore(builder.block, lanes.value, self._slot))

    def scalar(self, lane: int) -> ir.Value:
        return self._load(self._lanes.element, lane)

    def piece(self, index: int, width: int) -> Lanes:
        """The ``width`` lanes from ``index * width`` on."""
        return self._lanes.wrap(self._load(ir.VectorType(self._lanes.element, width), index))

    def _load(self, kind: ir.Type, index: int) -> ir.Value:
        builder = self._lanes.builder
        address = builder.gep(builder.bitcast(self._slot, kind.as_pointer()), [INDEX(index)])
        return self._append(ScratchLoad(builder.block, address, self._store))

    def _append(self, instruction: ir.Instruction) -> ir.Instruction:
        builder = self._lanes.builder
        builder.block.instructions.append(instruction)
        builder.position_at_end(builder.block)
        return instruction
