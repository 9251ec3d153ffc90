"""The fastest modulation that a channel's phase follows, as a multiple of its frequency."""

import numpy as np

from hpcphase.phase.cycles import EVENT_BANDWIDTH
from hpcphase.phase.signals import hilbert
from hpcphase.phase.signals.channel_phase import ChannelPhase

NEARLY_FULL = 0.9  # of a modulation's size
MODULATIONS = np.arange(100) / 100
DEMODULATED = float(MODULATIONS[np.sinc(MODULATIONS) ** 2 >= NEARLY_FULL][-1])  # a triangle's gain


def bandwidth_of(phase: ChannelPhase) -> float:
    if not np.isnan(phase.bandwidth):
        return phase.bandwidth
    if phase.method == "given":
        return np.inf
    if phase.method in ("events", "none") or len(phase.events) < 2:
        return EVENT_BANDWIDTH
    # A modulation is two sidebands, which the detrending and any filter weaken.
    sidebands = 1 + np.outer([-1, 1], MODULATIONS)
    gain = 1 - np.sinc(sidebands) ** 2
    if phase.band:
        gain *= hilbert.gain_at(sidebands / np.median(np.diff(phase.events)), phase.band)
    followed = np.abs(gain.mean(axis=0) / gain[0, 0] - 1) <= 1 - NEARLY_FULL
    return float(MODULATIONS[followed.argmin() - 1])
