"""Other rhythms that move a channel's peaks and troughs faster than they can be followed.

A heartbeat that shows in a record of breathing does so. The fit would take it for a change of
phase, and so for a link. A true change of phase leaves the heights of peaks and troughs alone.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri

from hpcphase.arrays import Flags, Floats
from hpcphase.phase.signals.extended.imprints import HARMONICS, Imprint, harmonic_waves
from hpcphase.phase.signals.extended.model import WaveModel
from hpcphase.phase.signals.extended.sidebands import Sidebands

FOLLOWED = 0.42  # of the frequency: the baseline and the amplitude take up anything slower
FALSE_ALARM = 0.01  # for a channel
# Of what the other rhythm does to the signal through its phase. A leak alone gives about one, and
# the fit's own errors in following a strong modulation give a few percent.
TOLERATED = 0.15


def leaking(imprints: Sequence[Imprint], others: Sequence[Floats], period: float) -> list[Floats]:
    """Those of the ``others``, the zeros of other channels' phases in samples, that leak."""
    tests = 2 * len(HARMONICS) * len(others)

    def leaks(imprint: Imprint, zeros: Floats) -> bool:
        limit = np.sqrt(fdtri(2, imprint.freedom, 1 - FALSE_ALARM / tests))
        large = imprint.envelope > np.maximum(limit * imprint.error, TOLERATED * imprint.phase)
        return bool(large[:, _too_fast(zeros, period)].any())

    return [zeros for it, zeros in zip(imprints, others, strict=True) if leaks(it, zeros)]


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


def _too_fast(zeros: Floats, period: float) -> Flags:
    """For each of `HARMONICS`."""
    return HARMONICS * period > FOLLOWED * np.median(np.diff(zeros))
