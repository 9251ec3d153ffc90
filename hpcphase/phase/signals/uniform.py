"""From a protophase to a phase that advances evenly (Kralemann et al. 2008), and its cycles."""

import numpy as np

from hpcphase.arrays import Floats, kernel

BINS = 2048
MOST_HARMONICS = 48
LEAST_DENSITY = 0.01


def make_uniform(turns: Floats, zeros: Floats, period: float) -> None:
    """In place, map each protophase through its cumulative distribution over time.

    The density is estimated from whole cycles, between the ``zeros``, and truncated to the
    harmonics that the sampling resolves. Otherwise a period of a whole number of samples would make
    the density a comb.
    """
    terms = np.fft.rfft(_histogram(turns, zeros, 2 * period))
    if terms[0].real > 0:
        kept = min(MOST_HARMONICS, int((period - 1) / 2))
        density = np.fft.irfft(terms[: kept + 1] / terms[0].real, BINS, norm="forward")
        cdf = np.append(0, np.cumsum(np.maximum(density, LEAST_DENSITY)))
        _look_up(turns, cdf / cdf[-1])


@kernel
def _histogram(turns: Floats, zeros: Floats, longest: float) -> Floats:
    """A histogram of the protophase, each sample weighted by how much of its step is in a cycle."""
    counts = np.zeros(BINS)
    for cycle in range(len(zeros) - 1):
        start, stop = zeros[cycle], zeros[cycle + 1]
        if stop - start < longest:
            for sample in range(int(start + 0.5), int(stop + 0.5) + 1):
                if not np.isnan(turns[sample]):
                    weight = min(sample + 0.5, stop) - max(sample - 0.5, start)
                    counts[int(turns[sample] * BINS) % BINS] += weight
    return counts


@kernel
def _look_up(turns: Floats, table: Floats) -> None:
    for sample in range(len(turns)):
        position = turns[sample] * BINS
        if not np.isnan(position):
            index = min(int(position), BINS - 1)
            turns[sample] = table[index] + (position - index) * (table[index + 1] - table[index])


@kernel
def find_zeros(turns: Floats) -> Floats:
    """The sample positions at which the unwrapped phase first reaches each whole turn.

    A zero that is crossed again after a backward slip counts once. NaN resets the count of slips.
    """
    zeros, found, slips = np.empty(len(turns) // 2 + 1), 0, 0
    for sample in range(len(turns) - 1):
        before, after = turns[sample], turns[sample + 1]
        if np.isnan(after):
            slips = 0
        elif after - before > 0.5:
            slips += 1
        elif after - before < -0.5:
            if slips:
                slips -= 1
            else:
                zeros[found] = sample + (1.0 - before) / (1.0 + after - before)
                found += 1
    return zeros[:found].copy()


@kernel
def travel(turns: Floats, stride: int) -> tuple[float, float, int]:
    """Total forward and backward phase change, in steps of ``stride``, and the samples covered."""
    forward, backward, samples = 0.0, 0.0, 0
    for sample in range(0, len(turns) - stride, stride):
        step = turns[sample + stride] - turns[sample]
        if not np.isnan(step):
            step -= np.rint(step)
            forward += max(step, 0)
            backward += max(-step, 0)
            samples += stride
    return forward, backward, samples
