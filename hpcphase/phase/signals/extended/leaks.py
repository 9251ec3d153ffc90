"""Other rhythms that move a channel's peaks and troughs faster than they can be followed.

A heartbeat that shows in a record of breathing does so. The fit would take it for a change of
phase, and so for a link. A true change of phase leaves the heights of peaks and troughs alone.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.signals.extended.imprints import HARMONICS, Imprints, harmonic_waves
from hpcphase.phase.signals.extended.model import WaveModel
from hpcphase.phase.signals.extended.sidebands import Sidebands

FOLLOWED = 0.42  # of the frequency: the baseline and the amplitude take up anything slower
FALSE_ALARM = 0.01  # for a channel
# Of what the other rhythm does to the signal through its phase. A leak alone gives about one, and
# the fit's own errors in following a strong modulation give a few percent.
TOLERATED = 0.15


def leaking(model: WaveModel, change: Floats, others: Sequence[Floats]) -> list[Floats]:
    """Those of the ``others``, the zeros of other channels' phases in samples, that leak."""
    imprints, period = Imprints(model, change), model.folding.period
    tests = 2 * len(HARMONICS) * max(len(others), 1)
    limit = fdtri(2, 2 * imprints.blocks - 2, 1 - FALSE_ALARM / tests)

    def in_peaks(zeros: Floats) -> bool:
        size, error, phase = imprints.of(zeros)
        large = (size**2 > limit * error**2) & (size > TOLERATED * phase)
        return bool(large[:, _too_fast(zeros, period)].any())

    return [zeros for zeros in others if in_peaks(zeros)]


def is_slow(zeros: Floats, period: float) -> bool:
    """Whether the fundamental of that rhythm is followed, so that only its harmonics leak."""
    return not _too_fast(zeros, period)[0]


def take_up(model: WaveModel, order: int, slow: Sequence[Floats]) -> None:
    """Give these rhythms to the baseline and the amplitude, in place of their aliases."""
    folding, sidebands = model.folding, Sidebands(model.waveform, order)
    times, within = folding.times(), folding.continues()
    turning = np.concatenate([harmonic_waves(it, times, HARMONICS) for it in slow])
    waves = np.concatenate([turning.real, turning.imag])
    aliases = [
        [it[folding.inner, 0] for it in sidebands.solve(folding.padded(wave * carrier))[:2]]
        for carrier in (1, model.waveform)
        for wave in waves
    ]
    design = np.diff(aliases)[..., within].reshape(len(aliases), -1)
    seen = np.diff(model.envelope[:, :, 0])[:, within].ravel()
    terms = np.linalg.lstsq(design.T, seen, rcond=None)[0].reshape(2, -1)
    terms *= np.tile(np.concatenate([_too_fast(it, folding.period) for it in slow]), 2)
    model.foreign = model.foreign + np.tensordot(terms, waves, 1)
    model.refresh()


def are_outweighed(model: WaveModel, change: Floats, slow: Sequence[Floats]) -> bool:
    """Whether what these rhythms may have left, once taken up, is too small to pass for a link."""
    imprints = Imprints(model, change)
    return all(
        np.hypot(size, error)[:, _too_fast(zeros, model.folding.period)].max() < TOLERATED * phase
        for zeros in slow
        for size, error, phase in [imprints.of(zeros)]
    )


def _too_fast(zeros: Floats, period: float) -> Flags:
    """For each of `HARMONICS`."""
    return HARMONICS * period > FOLLOWED * np.median(np.diff(zeros))
