"""x(t) = b(t) + a(t) w(φ(t)), on a table of cycles and even steps of the phase."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.signals.extended.folding import Folding
from hpcphase.phase.signals.extended.sidebands import Sidebands

FAINTEST = 0.05  # of the usual amplitude
FIRST_WIDTH = 4  # cycles of the running mean that gives the first baseline and amplitude


class WaveModel:
    """All tables are (cycle, point). The folding holds the phase."""

    def __init__(self, folding: Folding) -> None:
        self.folding, self._values = folding, folding.values()
        baseline = self._slow(self._values)
        amplitude = self._slow(np.abs(self._values - baseline))
        self.usual = float(np.median(amplitude[:, 0]))
        self.envelope = np.array([baseline, amplitude])
        self.foreign: Floats = np.zeros((2, 1, 1), np.float32)  # what other rhythms add to it
        self.refresh()

    def refresh(self) -> None:
        """Fit the waveform, and take the residual."""
        baseline, amplitude = self.envelope + self.foreign
        wave = self._values - baseline
        self.waveform = np.einsum("cp,cp->p", wave, amplitude) / np.square(amplitude).sum(axis=0)
        self._residual = self.folding.padded(wave - amplitude * self.waveform)

    def slope(self) -> Floats:
        """Of the waveform, by the phase in turns."""
        terms = fft.rfft(self.waveform)
        return fft.irfft(2j * np.pi * np.arange(len(terms)) * terms, len(self.waveform))

    def misfit(self, change: Floats, columns: Integers) -> Floats:
        """(cycle, column): what is left unexplained after a step that gave this change of phase."""
        baseline, amplitude = (self.envelope + self.foreign)[..., columns]
        wave = self.waveform[columns] + self.slope()[columns] * change[:, columns]
        return self._values[:, columns] - baseline - amplitude * wave

    def noise(self, order: int) -> float:
        """What a phase of this order leaves unexplained, as white noise over the amplitude."""
        size = Sidebands(self.waveform, order).noise(self._residual)
        return size * float(np.sqrt(np.mean(self._amplitude()[:, 0] ** -2.0))) + 1e-12

    def step(self, order: int, damping: float = 0.0) -> Floats:
        """Update the baseline and the amplitude, and return the change of phase, in turns."""
        *envelope, phase = Sidebands(self.waveform, order, damping).solve(self._residual)
        for old, change in zip(self.envelope, envelope, strict=True):
            old += change[self.folding.inner]
        return phase[self.folding.inner] / self._amplitude()

    def advance(self, change: Floats) -> None:
        self.folding.advance(change)
        self._values = self.folding.values()
        self.refresh()

    def _amplitude(self) -> Floats:
        return np.maximum(self.envelope[1] + self.foreign[1], FAINTEST * self.usual)

    def _slow(self, table: Floats) -> Floats:
        """Smoothed thrice, since no step removes what it keeps beyond half the frequency."""
        means, width = [], FIRST_WIDTH * table.shape[1]
        for part in self.folding.parts(table):
            mean = np.pad(part, ((2 * FIRST_WIDTH, 2 * FIRST_WIDTH), (0, 0)), "symmetric").ravel()
            for _ in range(3):
                mean = uniform_filter1d(mean, width)
            means.append(mean[2 * width : -2 * width].reshape(part.shape))
        return np.vstack(means)
