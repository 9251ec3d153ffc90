"""How a recording's channels are mixed, in their own units."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.phase.mixing import removal
from hpcphase.phase.mixing.analytic import AnalyticSample, Passband, Stretch, sample_spans
from hpcphase.phase.mixing.crosstalk import MOST_JOINT, orbit_shape
from hpcphase.phase.mixing.screened import ScreenedSignals
from hpcphase.phase.mixing.separation import Separation
from hpcphase.phase.mixing.separator import Separator
from hpcphase.phase.signals.waves import SILENT

LEAST_STEPS, STEPS_A_CHANNEL, SLOW_CYCLES = 1500, 30, 60  # the sample is the longest of these
MOST_VALUES = 2e6  # steps times channels, in the sample from which a mixing is undone
LULL_STEPS = 7  # a shorter silence may be a beat
ARTEFACT = 2.0  # times the amplitude that a channel exceeds a tenth of the time
LEAST_KNOWN = 0.3  # the share of the steps at which all channels that take part must be known


@dataclass(frozen=True)
class ChannelMixture:
    channels: Integers  # those that take part
    band: Passband
    scale: Floats  # their amplitudes
    separation: Separation
    artefacts: Integers  # as in `ScreenedSignals`

    def undo(self, samples: Floats, edges: Integers) -> None:
        """In place, in (channel, sample). Each oscillator keeps its size in its own channel."""
        found, channels = self.separation, self.channels
        gain = np.diag(np.linalg.pinv(found.unmixing))
        # An artefact must not spread. It is put back afterwards, to be found and reported again.
        spoilt = [samples[unit, first:last] for unit, first, last in self.artefacts.tolist()]
        recorded = [it.copy() for it in spoilt]
        for stretch in spoilt:
            stretch[:] = np.nan
        removal.bridge_holes(samples, channels, edges, self.band)
        if found.leaks:
            removal.remove_crosstalk(samples, channels, gain[:, None] * found.unmixing, self.scale)
        if found.reference:
            orbits = removal.Orbits(
                np.abs(found.oscillators).mean(0), orbit_shape(found.oscillators)
            )
            removal.restore_reference(
                samples,
                channels,
                edges,
                self.band,
                self.scale * gain,
                found.reference.loading,
                orbits,
            )
        for stretch, values in zip(spoilt, recorded, strict=True):
            stretch[:] = values

    def embedded(self, matrix: Floats, n_units: int) -> Floats:
        """A matrix of the channels that take part, within the identity of all."""
        whole = np.eye(n_units)
        whole[np.ix_(self.channels, self.channels)] = matrix
        return whole

    def variables(self, n_units: int, *, undone: bool) -> Variables:
        found = self.separation
        mixing = np.linalg.pinv(found.unmixing)
        sizes = mixing * np.abs(found.oscillators).mean(axis=0)
        matrix, reference = (
            self.embedded(sizes / np.diag(sizes)[:, None], n_units),
            np.zeros(n_units),
        )
        reference[self.channels] = found.shared
        if found.reference:
            size = np.sqrt(np.mean(np.abs(found.reference.series) ** 2))
            reference[self.channels] = size * np.abs(
                mixing @ found.reference.loading / np.diag(sizes)
            )
        unmixed = np.isin(np.arange(n_units), self.channels) & undone
        return {
            "crosstalk": matrix,
            "common_reference": reference,
            "unmixed": unmixed,
            "unmixing_reliable": found.reliable,
        }


def no_mixture(n_units: int) -> Variables:
    return {
        "crosstalk": np.eye(n_units),
        "common_reference": np.zeros(n_units),
        "unmixed": np.zeros(n_units, bool),
        "unmixing_reliable": True,
    }


def find_mixture(signals: ScreenedSignals, periods: Floats, spiky: Flags) -> ChannelMixture | None:
    """Among the channels that have a period, which is in samples. None if they are not mixed."""
    chosen = np.isfinite(periods)
    if chosen.sum() < 2:
        return None
    band = Passband(periods[chosen].min(), periods[chosen].max())
    regressors = min(chosen.sum(), MOST_JOINT)
    steps = max(LEAST_STEPS, STEPS_A_CHANNEL * regressors, SLOW_CYCLES * band.longest / band.step)
    mixture = _in_a_sample(signals, periods, spiky, band, steps)
    # The longer the recording, the smaller the error in the mixing that would pass for a link.
    if mixture and signals.runs.edges[-1] > 1.2 * steps * band.step:
        return _in_a_sample(signals, periods, spiky, band, max(steps, MOST_VALUES / chosen.sum()))
    return mixture


def _in_a_sample(
    signals: ScreenedSignals, periods: Floats, spiky: Flags, band: Passband, steps: float
) -> ChannelMixture | None:
    spans = sample_spans(signals.runs, band, steps)
    stretches = [band.analytic(signals.rows, *span, band.step) for span in spans]
    if stretches:
        _forget_extremes(stretches)
    if not stretches or (chosen := _mostly_known(stretches, np.isfinite(periods))).sum() < 2:
        return None
    sample = AnalyticSample.of(stretches, chosen)
    # A spike train has a steady amplitude only in a band that leaves out its second harmonic.
    judged = ~spiky | (2 / periods > band.edges[1])
    separation = Separator(sample, periods[chosen] / band.step, judged[chosen]).separate()
    return (
        ChannelMixture(np.flatnonzero(chosen), band, sample.scale, separation, signals.artefacts)
        if separation
        else None
    )


def _forget_extremes(stretches: list[Stretch]) -> None:
    """Artefacts, and oscillators that stop and start together, would pass for a shared series."""
    levels = [maximum_filter1d(np.abs(it.values), LULL_STEPS, axis=0) for it in stretches]
    usual = np.quantile(np.abs(np.concatenate([it.values for it in stretches])), 0.9, axis=0)
    for stretch, level in zip(stretches, levels, strict=True):
        silent = maximum_filter1d(level < SILENT * usual, 2 * LULL_STEPS, axis=0)
        stretch.known[silent | (level > ARTEFACT * usual)] = False


def _mostly_known(stretches: list[Stretch], chosen: Flags) -> Flags:
    """Without the channels whose holes would leave too little of the others."""
    known, chosen = np.concatenate([it.known for it in stretches]), chosen.copy()
    for channel in np.argsort(known.mean(axis=0), kind="stable"):
        if known[:, chosen].all(axis=1).mean() >= LEAST_KNOWN:
            break
        chosen[channel] = False
    return chosen
