"""From a protophase to a phase that advances evenly (Kralemann et al. 2008), and its cycles."""

import numpy as np

from hpcphase.arrays import Floats, kernel

BINS = 2048
MOST_HARMONICS = 48
LEAST_DENSITY = 0.01


def make_uniform(turns: Floats, zeros: Floats, period: float) -> None:
    """In place, replace each protophase by the share of the time that is spent below it.

    The density is taken over whole cycles, between the ``zeros``, and to the harmonics that the
    sampling resolves. Otherwise a period of whole samples would make it a comb.
    """
    terms = np.fft.rfft(_histogram(turns, zeros, 2 * period))
    if terms[0].real > 0:
        kept = min(MOST_HARMONICS, int((period - 1) / 2))
        density = np.fft.irfft(terms[: kept + 1] / terms[0].real, BINS, norm="forward")
        below = np.append(0, np.cumsum(np.maximum(density, LEAST_DENSITY)))
        _look_up(turns, below / below[-1])


@kernel
def _histogram(turns: Floats, zeros: Floats, longest: float) -> Floats:
    """Each sample stands for the half steps on either side, as far as they lie in a cycle."""
    counts = np.zeros(BINS)
    for cycle in range(len(zeros) - 1):
        start, stop = zeros[cycle], zeros[cycle + 1]
        if stop - start < longest:
            for sample in range(int(start + 0.5), int(stop + 0.5) + 1):
                if not np.isnan(turns[sample]):
                    share = min(sample + 0.5, stop) - max(sample - 0.5, start)
                    counts[int(turns[sample] * BINS) % BINS] += share
    return counts


@kernel
def _look_up(turns: Floats, table: Floats) -> None:
    for sample in range(len(turns)):
        place = turns[sample] * BINS
        if not np.isnan(place):
            index = min(int(place), BINS - 1)
            turns[sample] = table[index] + (place - index) * (table[index + 1] - table[index])


@kernel
def find_zeros(turns: Floats) -> Floats:
    """Where wrapped turns first reach each whole number. NaN breaks the count."""
    zeros, found, behind = np.empty(len(turns) // 2 + 1), 0, 0
    for sample in range(len(turns) - 1):
        before, after = turns[sample], turns[sample + 1]
        if np.isnan(after):
            behind = 0
        elif after - before > 0.5:
            behind += 1
        elif after - before < -0.5:
            if behind:
                behind -= 1
            else:
                zeros[found] = sample + (1.0 - before) / (1.0 + after - before)
                found += 1
    return zeros[:found].copy()


@kernel
def travel(turns: Floats, stride: int) -> tuple[float, float, int]:
    """The turns gained and the turns lost, and over how many samples, looking every ``stride``."""
    gained, lost, samples = 0.0, 0.0, 0
    for sample in range(0, len(turns) - stride, stride):
        step = turns[sample + stride] - turns[sample]
        if not np.isnan(step):
            step -= np.rint(step)
            gained, lost, samples = gained + max(step, 0), lost + max(-step, 0), samples + stride
    return gained, lost, samples
