"""The phase of a wave of few cycles, up to both of its ends."""

import numpy as np
from scipy.ndimage import convolve1d

from hpcphase.arrays import Complexes, Flags, Floats
from hpcphase.phase.signals import uniform
from hpcphase.phase.signals.bandwidth import DEMODULATED
from hpcphase.phase.signals.channel_phase import ChannelPhase
from hpcphase.phase.signals.harmonic import DampedWave, averaged_down, fit_wave, wave_basis
from hpcphase.phase.signals.pieces import Piece, fill_gaps, whole_pieces
from hpcphase.phase.signals.red_noise import trend_basis
from hpcphase.phase.signals.spectrum import Rhythm
from hpcphase.phase.signals.waves import FADED

SHORTEST_PIECE = 1.5  # periods
LONGEST_BRIDGE = 0.5  # periods: the fitted wave carries the phase across a shorter hole
LEEWAY = np.array([0.95, 1.05])  # of the frequency, in fitting each piece
ABOVE_NOISE = 2.0  # how many times its error an amplitude must be, to have a phase


def by_demodulation(samples: Floats, runs: list[Piece], rhythm: Rhythm) -> ChannelPhase:
    """Overwrite the samples with the phase of their fundamental, in turns.

    Its analytic signal is that of a fitted wave, plus what the residual holds near that frequency.
    So the phase follows the data from cycle to cycle, and leans on the fit near the ends.
    """
    bridged = np.concatenate(
        [fill_gaps(samples[first:last], LONGEST_BRIDGE * rhythm.period) for first, last in runs]
    )
    turns, silent = np.full(len(samples), np.nan, np.float32), 0
    for first, last in whole_pieces(bridged, runs, SHORTEST_PIECE * rhythm.period):
        wave = fit_wave([samples[first:last]], tuple(LEEWAY / rhythm.period))
        wave = wave or DampedWave(rhythm.period, 0, 1, np.nan, np.nan, np.nan)
        turns[first:last] = _phase(bridged[first:last], np.isnan(samples[first:last]), wave)
        silent += int(np.isnan(turns[first:last]).sum())
    samples[:] = turns
    forward, backward, _ = uniform.travel(turns, 1)
    for _, last in runs[:-1]:
        samples[last - 1] = np.nan  # no zero lies between two runs
    return ChannelPhase(
        "hilbert",
        events=uniform.find_zeros(samples),
        prominence=rhythm.prominence,
        clear=rhythm.clear,
        backward=backward / max(forward, 1e-300),
        silent=silent / len(samples),
        bandwidth=DEMODULATED,
    )


def _phase(piece: Floats, absent: Flags, wave: DampedWave) -> Floats:
    series, width = averaged_down(piece)
    weight = 1 - 0.99 * averaged_down(absent.astype(float))[0]
    position = width * np.arange(len(series)) + (width - 1) / 2
    turns = position / wave.period
    design = np.vstack(
        [wave_basis(turns, wave.decay, wave.harmonics), trend_basis(position / len(piece))]
    )
    terms = np.linalg.lstsq((design * weight).T, series * weight, rcond=None)[0]
    residual = (series - terms @ design) * weight

    correction = _demodulated(residual, turns, wave.period / width)
    residual -= (correction * np.exp(2j * np.pi * turns)).real
    beside = [_demodulated(residual, it * turns, wave.period / width) for it in (0.5, 1.5)]
    error = np.median(np.abs(beside), axis=1).min()
    # As a sine, so that the phase is zero where the wave rises through its trend.
    amplitude = (terms[1] + 1j * terms[0]) * np.exp(-wave.decay * turns) + 1j * correction
    size, every = np.abs(amplitude), np.arange(len(piece))
    lead = np.unwrap(np.angle(amplitude)) / (2 * np.pi)
    phase = (every / wave.period + np.interp(every, position, lead)) % 1
    faint = np.interp(every, position, size) < max(ABOVE_NOISE * error, FADED * size.max())
    return np.where(faint, np.nan, phase)


def _demodulated(series: Floats, turns: Floats, period: float) -> Complexes:
    """The complex amplitude, in a triangular window that is blind to a trend and to harmonics."""
    window = np.maximum(1 - np.abs(np.arange(-int(period), int(period) + 1)) / period, 0)
    shifted = 2 * series * np.exp(-2j * np.pi * turns)
    return convolve1d(shifted, window / window.sum(), mode="constant")
