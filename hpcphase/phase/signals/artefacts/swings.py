"""How far a channel swings in each cycle, which an oscillator repeats and an artefact does not."""

from typing import NamedTuple, Self

import numpy as np

from hpcphase.arrays import Floats, Integers, inplace_kernel

BLOCKS, REACH = 4, 2  # blocks in a period, and on either side of the middle one of a window
SHORTEST_BLOCK = 4  # samples
MOST_VALUES = 2048  # from which a quantile is taken


class Swings(NamedTuple):
    bounds: Integers  # (block + 1,): block b has the samples from bounds[b] up to bounds[b + 1]
    own: Floats  # (block,): its range, which is NaN if it is empty
    swing: Floats  # (block,): the range of the window around it, of a little over a period

    @classmethod
    def of(cls, samples: Floats, edges: Integers, period: float) -> Self:
        width = max(round(period / BLOCKS), SHORTEST_BLOCK)
        counts = (np.diff(edges) + width - 1) // width
        bounds = np.full(counts.sum() + 1, edges[-1])
        low, high, swing = np.empty((3, counts.sum()), np.float32)
        _fill_ranges(samples, edges, width, counts, bounds, low, high, swing)
        return cls(bounds, np.where(high >= low, high - low, np.float32(np.nan)), swing)

    def middles(self, blocks: Integers) -> Integers:
        return (self.bounds[blocks] + self.bounds[blocks + 1]) // 2


def typical(values: Floats, level: float = 0.5) -> float:
    """A quantile of those that are above zero, which leaves out holes and flat lines."""
    values = values[:: len(values) // MOST_VALUES | 1]
    values = np.sort(values[values > 0])
    return float(values[int(level * len(values))]) if len(values) else np.inf


@inplace_kernel
def _fill_ranges(
    samples: Floats,
    edges: Integers,
    width: int,
    counts: Integers,
    bounds: Integers,
    low: Floats,
    high: Floats,
    swing: Floats,
) -> None:
    done = 0
    for run, count in enumerate(counts):
        for block in range(done, done + count):
            bounds[block] = first = edges[run] + (block - done) * width
            least, most = np.float32(np.inf), np.float32(-np.inf)
            # One sample more, so that a step between two blocks lies in one of them.
            for value in samples[first : min(first + width + 1, edges[run + 1])]:
                least = value if value < least else least
                most = value if value > most else most
            low[block], high[block] = least, most
        for block in range(done, done + count):
            least, most = low[block], high[block]
            for near in range(max(block - REACH, done), min(block + REACH + 1, done + count)):
                least, most = min(least, low[near]), max(most, high[near])
            swing[block] = most - least if high[block] >= low[block] else np.nan
        done += count
