"""The analytic signal of a continuous segment, which is detrended and padded at both ends."""

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates, uniform_filter1d

from hpcphase.arrays import Floats

Band = tuple[float, float]  # in cycles a sample

SHORTEST_PIECE = 3.0  # periods
PADDING = 5.0  # periods: the least length of the tapered padding at each end
BAND_ORDER = 4
MATCH_POINTS = 128  # the most samples per period used to estimate the period at each end


def analytic_signal(piece: Floats, period: float, band: Band | None) -> tuple[Floats, Floats]:
    """The detrended and filtered segment, and its Hilbert transform.

    Without padding, the transform rings for many cycles at each end. So the first and last cycles
    are repeated outward, with a taper.
    """
    signal = detrended(piece, period)
    length = int(min(max(PADDING * period, 2 / (band[1] - band[0]) if band else 0), len(piece)))
    before, after = (_padding(end, period, length) for end in (signal, signal[::-1]))
    size = fft.next_fast_len(len(signal) + 2 * length, real=True)
    spectrum = fft.rfft(np.concatenate([before[::-1], signal, after]), size)
    unpadded = slice(length, length + len(piece))
    if band:
        spectrum *= gain(size, band)
        signal = fft.irfft(spectrum, size)[unpadded]
    spectrum *= np.complex64(-1j)
    return signal, fft.irfft(spectrum, size, overwrite_x=True)[unpadded]


def warped_analytic_signal(
    piece: Floats, clock: Floats, band: Band | None
) -> tuple[Floats, Floats]:
    """The same on the time axis of a ``clock`` that counts cycles. The band is in its units."""
    period = float(1 / np.diff(clock).min())  # so that no stretch loses samples
    position = (clock - clock[0]) * period
    times = np.interp(np.arange(int(position[-1]) + 2), position, np.arange(len(piece)))
    warped = map_coordinates(piece, times[None], mode="mirror")
    parts = analytic_signal(warped, period, band and (band[0] / period, band[1] / period))
    real, imaginary = (map_coordinates(it, position[None], mode="mirror") for it in parts)
    return real, imaginary


def band_pass(piece: Floats, band: Band) -> Floats:
    """Band-pass filter with mirror padding, for a trace whose period is not known."""
    length = min(int(3 / (band[0] or band[1])), len(piece) - 1)
    padded = np.pad(piece - np.median(piece), length, "reflect")
    size = fft.next_fast_len(len(padded), real=True)
    return fft.irfft(fft.rfft(padded, size) * gain(size, band), size)[length:][: len(piece)]


def gain(size: int, band: Band) -> Floats:
    """The frequency response of a zero-phase (forward and backward) Butterworth band-pass."""
    frequency = np.arange(size // 2 + 1, dtype=np.float32) / np.float32(size)
    frequency[0] = 1e-12
    return gain_at(frequency, band)


def gain_at(frequency: Floats, band: Band) -> Floats:
    low, high = map(np.float32, band)
    detuning = (frequency - low * high / frequency) / (high - low)
    return 1 / (1 + np.minimum(np.abs(detuning), 1e3) ** (2 * BAND_ORDER))


def detrended(piece: Floats, period: float) -> Floats:
    """Subtract a one-period moving average, applied twice and extrapolated at the ends."""
    width = round(period)
    trend = uniform_filter1d(uniform_filter1d(piece, width), width, origin=width % 2 - 1)
    for end in (trend, trend[::-1]):
        span = min(width, len(piece) - 2 * width - 1)
        slope = (end[width + span] - end[width]) / max(span, 1)
        end[:width] = end[width] + slope * np.arange(-width, 0)
    return np.subtract(piece, trend, out=trend)


def _padding(signal: Floats, period: float, length: int) -> Floats:
    """Padding for the start, in reverse time: the first cycle repeated, with a cosine taper."""
    stride = int(period // MATCH_POINTS) + 1
    near, span = signal[: int(2.4 * period) + 2 : stride], round(period / stride)
    lags = np.arange(int(0.7 * span), len(near) - span + 1)
    shifted = np.lib.stride_tricks.sliding_window_view(near, span)[lags]
    mismatch = np.square(shifted - near[:span]).sum(axis=1, dtype=np.float64)
    best, local_period = int(mismatch.argmin()), period
    if 0 < best < len(lags) - 1:
        left, middle, right = mismatch[best - 1 : best + 2]
        local_period = stride * (
            lags[best] + (left - right) / (2 * (left - 2 * middle + right) + 1e-300)
        )
    back = np.arange(1, length + 1)
    cycle = signal[: int(local_period) + 2]
    repeated = np.interp(-back % local_period, np.arange(len(cycle)), cycle)
    return (repeated * np.cos(np.pi / 2 * back / length) ** 2).astype(np.float32)
