"""The Gibbs step for the curve, with a replica in each lane.

A curve is normal with the precision A = diag(weight) + d² DᵀD, and A mean = weighted sum. A is
cyclic pentadiagonal. Its last two rows and columns are treated as a border, so that one forward
pass gives the L D Lᵀ factorisation and one backward pass gives the draw. Each is one chain of
dependent steps, so a full vector of replicas takes no longer than one replica.
"""

from typing import NamedTuple

import numpy as np

from hpcphase.compiler.elementary import sqrt
from hpcphase.compiler.lanes import Lanes
from hpcphase.compiler.native import aligned_zeros
from hpcphase.response.sampler.indexing import take, take_pair
from hpcphase.response.sampler.vector_code import (
    LANES,
    Doubles,
    Word,
    in_every_lane,
    lane_numbers,
    loop,
)

FACTORS = 5  # that the forward pass leaves for each bin: four entries of L, and the right side


class CurveBatch(NamedTuple):
    """The replicas whose curves are drawn together."""

    totals: Doubles  # (lane, bin, 2) the weight, and the weighted sum
    stiffness: Doubles  # (lane,) d²
    normals: Doubles  # (lane, row_length), of which the draw takes the first for each bin
    row_length: int
    factors: Doubles  # (bin, FACTORS, lane)
    curve: Doubles  # (bin, lane)
    roughness: Doubles  # (lane,) |D z|²


def empty_batch(bins: int, normals: int) -> CurveBatch:
    return CurveBatch(
        totals=np.zeros((LANES, bins, 2)),
        stiffness=np.zeros(LANES),
        normals=aligned_zeros((LANES, normals)),
        row_length=normals,
        factors=aligned_zeros((bins, FACTORS, LANES)),
        curve=aligned_zeros((bins, LANES)),
        roughness=np.zeros(LANES),
    )


class _Front(NamedTuple):
    """The rows j and j + 1 and the border's corner, as eliminated so far."""

    pivot: Lanes  # the diagonal of row j
    band: Lanes  # the entry beside it
    left: Lanes  # its two entries in the border
    right: Lanes
    side: Lanes  # its right side
    pivot_1: Lanes
    left_1: Lanes
    right_1: Lanes
    side_1: Lanes
    corner_00: Lanes
    corner_01: Lanes
    corner_11: Lanes
    end_0: Lanes  # the border's right sides
    end_1: Lanes


def draw_curves(bins: Word, batch: CurveBatch) -> None:
    """Draw the curves, for five bins or more, and measure their roughness."""
    inner, front = bins - 2, _factorise(bins, batch)
    ratio = front.corner_01 / front.corner_00
    pivot = front.corner_11 - front.corner_01 * ratio
    last = (front.end_1 - front.end_0 * ratio) / pivot + _normal(batch, inner + 1) / sqrt(pivot)
    before = front.end_0 / front.corner_00 + _normal(batch, inner) / sqrt(front.corner_00)
    before -= ratio * last
    batch.curve[inner], batch.curve[inner + 1] = before, last

    def substitute(done: Word, next_1: Lanes, next_2: Lanes) -> list[Lanes]:
        j = inner - 1 - done
        l_1, l_2, l_left, l_right, side = (batch.factors[FACTORS * j + k] for k in range(FACTORS))
        value = side - l_left * before - l_right * last - l_2 * next_2 - l_1 * next_1
        batch.curve[j] = value
        return [value, next_1]

    def add_roughness(j: Word, total: Lanes, previous_2: Lanes, previous_1: Lanes) -> list[Lanes]:
        difference = previous_2 - 2 * previous_1 + (value := batch.curve[j])
        return [total + difference * difference, previous_1, value]

    loop(inner, substitute, zero := last.like(0), zero)
    batch.roughness[0], *_ = loop(bins, add_roughness, zero, before, last)


def _factorise(bins: Word, batch: CurveBatch) -> _Front:
    """The forward pass, over all rows but the border's."""
    inner, far = bins - 2, batch.stiffness[0]
    own, near, zero = 6 * far, -4 * far, far.like(0)  # with `far`, the bands of d² DᵀD

    def row(j: Word) -> tuple[Lanes, Lanes]:
        """Its diagonal and right side, before any elimination."""
        weight, side = take_pair(batch.totals, _row_starts(2 * bins), offset=2 * j)
        return own + weight, side

    def eliminate(j: Word, front: _Front, second: Lanes) -> _Front:
        """``second`` is the entry two places from the diagonal."""
        pivot, band, left, right, side, *_ = front
        inverse, (pivot_2, side_2) = 1 / pivot, row(j + 2)
        l_1, l_2, l_left, l_right = (each * inverse for each in (band, second, left, right))
        noisy_side = side * inverse + _normal(batch, j) * sqrt(inverse)
        for k, factor in enumerate((l_1, l_2, l_left, l_right, noisy_side)):
            batch.factors[FACTORS * j + k] = factor
        return _Front(
            pivot=front.pivot_1 - band * band * inverse,
            band=near - second * l_1,
            left=front.left_1 - left * l_1,
            right=front.right_1 - right * l_1,
            side=front.side_1 - side * l_1,
            pivot_1=pivot_2 - second * l_2,
            left_1=-left * l_2,
            right_1=-right * l_2,
            side_1=side_2 - side * l_2,
            corner_00=front.corner_00 - left * l_left,
            corner_01=front.corner_01 - left * l_right,
            corner_11=front.corner_11 - right * l_right,
            end_0=front.end_0 - side * l_left,
            end_1=front.end_1 - side * l_right,
        )

    diagonal, side = zip(*map(row, (0, 1, inner, inner + 1)), strict=True)
    rows = diagonal[0], near, far, near, side[0], diagonal[1], zero, far, side[1]
    corner = diagonal[2], near, diagonal[3], side[2], side[3]
    front = _Front(*loop(inner - 2, lambda j, *it: eliminate(j, _Front(*it), far), *rows, *corner))
    # In the last two rows, the bands run into the border.
    front = eliminate(inner - 2, front._replace(left=front.left + far), zero)
    front = front._replace(band=zero, left=front.left + near, right=front.right + far)
    return eliminate(inner - 1, front, zero)


def _normal(batch: CurveBatch, j: Word) -> Lanes:
    return take(batch.normals, _row_starts(batch.row_length), offset=j)


def _row_starts(length: Word) -> Lanes:
    """The indices in an array that has a row of that length for each lane."""
    return lane_numbers(length.builder) * in_every_lane(length)
