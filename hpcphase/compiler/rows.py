"""Reading a row of a table for each lane, as a vector for each column.

Each lane loads its row whole, which is much faster than a gather for each column.
"""

from llvmlite import ir

from hpcphase.arrays import Floats
from hpcphase.compiler.lanes import AVX2_LANES, INDEX, SINGLE, WORD, Lanes
from hpcphase.compiler.scratch import StackCopy


def interpolated(table: Floats, count: int, row: Lanes, fraction: Lanes) -> list[Lanes]:
    """At least the first ``count`` columns of a table of (row, value or slope, column)."""
    starts, width = _row_addresses(table, row), table.shape[2]
    if 2 * width <= row.width:  # the values and the slopes come in one load
        both = _transposed([_load(row, start, 0, 2 * width) for start in starts])
        return [both[column] + fraction * both[width + column] for column in range(width)]
    part, columns = min(width, 2 * row.width), []
    fractions = _each_repeated(fraction, part)
    for first in range(0, count, part):
        rows = [
            _load(row, start, first, part) + share * _load(row, start, width + first, part)
            for start, share in zip(starts, fractions, strict=True)
        ]
        columns += _transposed(rows)
    return columns


def _row_addresses(table: Floats, row: Lanes) -> list[ir.Value]:
    builder, lanes = row.builder, range(row.width)
    stride, origin = table.strides[0], table.ctypes.data
    if row.width != AVX2_LANES:
        addresses = row.convert("zext", WORD) * stride + origin
        return [builder.extract_element(addresses.value, INDEX(lane)) for lane in lanes]
    indices = [builder.zext(it, WORD) for it in map(StackCopy(row).scalar, lanes)]
    return [builder.add(builder.mul(index, WORD(stride)), WORD(origin)) for index in indices]


def _each_repeated(x: Lanes, times: int) -> list[Lanes]:
    """For each lane, a vector full of its value."""
    if x.width != AVX2_LANES:
        return [x.shuffle([lane] * times) for lane in range(x.width)]
    stored = StackCopy(x)
    return [Lanes.broadcast(x.builder, stored.scalar(lane), times) for lane in range(x.width)]


def _load(like: Lanes, start: ir.Value, first: int, count: int) -> Lanes:
    builder, kind = like.builder, ir.VectorType(SINGLE, count)
    address = builder.inttoptr(builder.add(start, WORD(4 * first)), kind.as_pointer())
    load = builder.load(address, align=4)
    load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return like.wrap(load)


def _transposed(rows: list[Lanes]) -> list[Lanes]:
    """From a vector for each lane to a vector for each column. Both counts are powers of two."""
    lanes, columns = len(rows), rows[0].width
    if (lanes, columns) == (AVX2_LANES, 2 * AVX2_LANES):
        return _transposed_in_halves(rows)
    widest = lanes if lanes == AVX2_LANES else 2 * lanes  # that one shuffle fills quickly
    for _ in range(lanes.bit_length() - 1):
        width, half = rows[0].width, len(rows) // 2
        zipped = [index // 2 + width * (index % 2) for index in range(2 * width)]
        parts = [zipped] if width < widest else [zipped[:width], zipped[width:]]
        rows = [
            a.shuffle(p, b) for a, b in zip(rows[:half], rows[half:], strict=True) for p in parts
        ]
    each = rows[0].width // lanes
    return [
        rows[c // each].shuffle(range(c % each * lanes, (c % each + 1) * lanes))
        for c in range(columns)
    ]


def _transposed_in_halves(rows: list[Lanes]) -> list[Lanes]:
    """Four rows of eight, as two squares side by side, so that no shuffle crosses the middle."""
    low, high = [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]
    for _ in range(2):
        rows = [rows[a].shuffle(order, rows[a + 2]) for a in (0, 1) for order in (low, high)]
    stored = [StackCopy(row) for row in rows]
    return [it.piece(half, AVX2_LANES) for half in (0, 1) for it in stored]
