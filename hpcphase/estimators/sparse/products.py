"""Inner products for kernels, in which `np.dot` is slow to compile and loads SciPy's BLAS."""

import numpy as np

from hpcphase.arrays import Floats, inplace_kernel, subroutine

TILE = 1024  # rows taken at once, so that they stay in the cache


@subroutine
def dot(first: Floats, second: Floats) -> float:
    total = np.float32(0)
    for row in range(len(first)):
        total += first[row] * second[row]
    return total  # type: ignore[return-value]


@inplace_kernel
def fill_gram(block: Floats, gram: Floats) -> None:
    """The products of all pairs of series in ``block``, which is (series, row)."""
    for opening in range(0, block.shape[1], TILE):
        for term in range(len(block)):
            own = block[term, opening : opening + TILE]
            for other in range(term + 1):
                so_far = gram[term, other] if opening else 0.0
                gram[term, other] = so_far + dot(own, block[other, opening:])
                gram[other, term] = gram[term, other]
