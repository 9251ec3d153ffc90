"""Counter-based random numbers, which depend only on a key and a position in its stream."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hpcphase.compiler.elementary import log_of_positive
from hpcphase.compiler.lanes import Lanes
from hpcphase.compiler.noise import normals, uniforms
from hpcphase.response.sampler.vector_code import (
    LANES,
    Array,
    Word,
    in_every_lane,
    lane_numbers,
    loop,
)

PAIR = 2 * LANES  # the random numbers at one position of a stream


class Stream(NamedTuple):
    """Each position gives a pair of vectors. The functions below count from ``position``."""

    key: int
    position: int


def normal_pair(stream: Stream, index: Word) -> list[Lanes]:
    return normals(*_key_and_counter(stream, index), 2)


def uniform_pair(stream: Stream, index: Word) -> Sequence[Lanes]:
    return uniforms(*_key_and_counter(stream, index))


def exponential(uniform: Lanes) -> Lanes:
    return -log_of_positive(uniform, terms=4)


def fill_normals(out: Array, pairs: Word, stream: Stream) -> None:
    _fill(out, pairs, lambda index: normal_pair(stream, index))


def fill_exponentials(out: Array, pairs: Word, stream: Stream) -> None:
    _fill(out, pairs, lambda index: [exponential(each) for each in uniform_pair(stream, index)])


def _fill(out: Array, pairs: Word, pair: Callable[[Word], Sequence[Lanes]]) -> None:
    def store(index: Word) -> None:
        out[2 * index], out[2 * index + 1] = pair(index)

    loop(pairs, store)


def _key_and_counter(stream: Stream, index: Word) -> tuple[Lanes, Lanes]:
    first = in_every_lane(LANES * (stream.position + index))
    return in_every_lane(stream.key), first + lane_numbers(index.builder)
