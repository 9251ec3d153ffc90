"""Loads and stores at an index for each lane. One at a time is faster than a gather."""

from typing import Any

from llvmlite import ir

from hpcphase.compiler.lanes import DOUBLE, INDEX, WORD, Lanes
from hpcphase.response.sampler.vector_code import LANES, Word, scalar


def take(array: Any, index: Lanes, *, stride: int = 1, offset: Word = 0) -> Lanes:
    """Each lane's double at ``index * stride + offset``."""
    return _joined([_load(index, it) for it in _addresses(array, index, stride, offset, 1)])


def take_pair(array: Any, index: Lanes, *, stride: int = 1, offset: Word = 0) -> list[Lanes]:
    """Those doubles, and the ones that follow them."""
    both = _joined([_load(index, it) for it in _addresses(array, index, stride, offset, 2)])
    return [both.shuffle(range(first, 2 * LANES, 2)) for first in (0, 1)]


def add_to_pair(array: Any, index: Lanes, first: Lanes, second: Lanes) -> None:
    """Add to the rows of an array with two columns, in turn, since lanes may share a row."""
    for lane, address in enumerate(_addresses(array, index, 2, 0, 2)):
        total = _load(index, address) + first.shuffle([lane, LANES + lane], second)
        index.builder.store(total.value, address, align=8)


def _addresses(array: Any, index: Lanes, stride: int, offset: Word, width: int) -> list[ir.Value]:
    builder, kind = index.builder, ir.VectorType(DOUBLE, width).as_pointer()
    first, addresses = builder.gep(array.first, [scalar(offset)]), []
    for lane in range(LANES):
        place = builder.zext(builder.extract_element(index.value, INDEX(lane)), WORD)
        address = builder.gep(first, [builder.mul(place, WORD(stride))])
        addresses.append(builder.bitcast(address, kind))
    return addresses


def _load(like: Lanes, address: ir.Value) -> Lanes:
    return like.wrap(like.builder.load(address, align=8))


def _joined(parts: list[Lanes]) -> Lanes:
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [low.shuffle(range(2 * low.width), high) for low, high in pairs]
    return parts[0]
