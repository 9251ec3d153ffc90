"""Whether another rhythm moves a channel's peaks and troughs faster than they can be followed.

A heartbeat that shows in a record of breathing does so. The fit would take it for a change of
phase, and so for a link. A true change of phase leaves the heights of peaks and troughs alone.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri

from hpcphase.arrays import Floats
from hpcphase.phase.signals.extended.fit import ExtendedPhase

FOLLOWED = 0.42  # of the frequency: the baseline and the amplitude take up anything slower
HARMONICS = np.arange(1, 5)  # of the other rhythm
BLOCKS = 24
FALSE_ALARM = 0.005  # for a channel
NEGLIGIBLE = 1e-3  # of the channel's standard deviation


def has_leak(phase: ExtendedPhase, others: Sequence[Floats]) -> bool:
    """``others`` holds the zeros of the other channels' phases, in samples."""
    period = np.median(np.diff(phase.starts))
    waves = [
        harmonic * np.interp(phase.starts, zeros, np.arange(len(zeros)))
        for zeros in others
        for harmonic in HARMONICS[HARMONICS * period > FOLLOWED * np.median(np.diff(zeros))]
    ]
    if not waves:
        return False
    # Differences, so that slow drift does not hide a leak.
    changes = np.diff(phase.envelope)
    blocks = min(BLOCKS, changes.shape[1] // 2)
    edges = np.linspace(0, changes.shape[1], blocks, endpoint=False).astype(int)
    limit = fdtri(2, 2 * blocks - 2, 1 - FALSE_ALARM / (2 * len(waves)))
    for turns in waves:
        wave = np.diff(np.exp(2j * np.pi * turns))
        sums = np.add.reduceat(changes * wave, edges, axis=1)
        total = np.abs(sums.sum(axis=1))
        beyond_chance = total**2 > limit * blocks * sums.var(axis=1, ddof=1)
        if np.any(beyond_chance & (2 * total > NEGLIGIBLE * np.vdot(wave, wave).real)):
            return True
    return False
