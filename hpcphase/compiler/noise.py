"""Counter-based Gaussian noise, which depends only on a cell's key and the step number."""

import math

from hpcphase.compiler.elementary import log_of_positive, negate_if_odd, sin_of_small, sqrt
from hpcphase.compiler.lanes import DOUBLE, WORD, Lanes


def normals(key: Lanes, step: Lanes, count: int) -> list[Lanes]:
    """Standard normals by Box-Muller, a pair from each word of the key's SplitMix64 stream.

    A word gives two uniforms of 32 bits, so the tails end at 6.8 standard deviations. The series
    for log and sin are truncated at an error of about 1e-7.
    """
    pairs, numbers = (count + 1) // 2, []
    for pair in range(pairs):
        word = _word(key, step * pairs + pair)
        radius = sqrt(-2 * log_of_positive(_uniform(word >> 32), terms=4))
        # The angle covers half a circle, and the lowest bit says which half.
        angle = math.pi * (_uniform(word & 0xFFFFFFFE) - 0.5)
        sine, cosine = (sin_of_small(x, terms=6) for x in (angle, math.pi / 2 - abs(angle)))
        numbers += [radius * sine, negate_if_odd(radius * cosine, word)]
    return numbers[:count]


def uniforms(key: Lanes, step: Lanes) -> tuple[Lanes, Lanes]:
    """Two uniforms in (0, 1), from the word that a pair of `normals` would use at this step."""
    word = _word(key, step)
    return _uniform(word >> 32), _uniform(word & 0xFFFFFFFF)


def _word(key: Lanes, position: Lanes) -> Lanes:
    word = key.convert("bitcast", WORD) + position * 0x9E3779B97F4A7C15
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB
    return word ^ (word >> 31)


def _uniform(bits: Lanes) -> Lanes:
    """Map 32 random bits to the midpoints of 2³² equal bins of (0, 1), via a float in [1, 2)."""
    return ((bits << 20) | 0x3FF0000000080000).convert("bitcast", DOUBLE) - 1
