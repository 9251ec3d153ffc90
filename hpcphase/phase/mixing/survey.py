"""What the phases of the channels as recorded show: which are copies, and how the rest mix."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers
from hpcphase.phase.cycles import FEWEST_CYCLES, Cycles
from hpcphase.phase.mixing.copies import copied_channels, representatives
from hpcphase.phase.mixing.mixture import ChannelMixture, find_mixture
from hpcphase.phase.mixing.screened import ScreenedSignals
from hpcphase.recordings.signals import Signals


class Survey(NamedTuple):
    original: Integers  # for each channel, the one that stands for its oscillator
    mixture: ChannelMixture | None
    wave_periods: Floats  # in samples; NaN for a spiky channel, a copy, or one without a rhythm


def survey_channels(signals: Signals, cycles: Cycles, locking: Floats, spiky: Flags) -> Survey:
    count, screened = len(signals.units), ScreenedSignals(signals, cycles)
    # Rounded, so that the filters are the same in any time unit.
    periods = np.round(cycles.mean_period / signals.sample_interval, 3)
    periods[cycles.counts() < FEWEST_CYCLES] = np.nan

    def given(same: Flags) -> Survey:
        original = representatives(cycles, np.argwhere(same))
        distinct = np.where(original == np.arange(count), periods, np.nan)
        mixture = find_mixture(screened, distinct, spiky) if signals.kind == "signals" else None
        return Survey(original, mixture, np.where(spiky, np.nan, distinct))

    survey = given(same := copied_channels(screened, cycles, locking))
    if (
        (mixture := survey.mixture)
        and mixture.separation.leaks
        and not mixture.separation.reference
    ):
        # Two leads on one oscillator that pick up different neighbours are alike only when unmixed.
        unmixing = mixture.embedded(mixture.separation.unmixing / mixture.scale, count)
        locking = mixture.embedded(mixture.separation.locking, count)
        if (hidden := copied_channels(screened, cycles, locking, unmixing)).any():
            return given(same | hidden)
    return survey
