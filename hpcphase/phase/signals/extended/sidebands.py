"""The linear step: what a residual says about the phase, the baseline and the amplitude.

To first order the residual of x = b + a w(θ) is δb + δa w(θ) + δθ w'(θ). On an axis of even phase,
a frequency μ + k (in cycles a cycle, with |μ| < 1/2) mixes only with those of the same μ, and by
the same matrix for every μ. For a cosine, with δb = δa = 0, these are the equations of the extended
Hilbert transform (Matsuki, Kori and Kobayashi 2023). Here they are solved by least squares.
"""

import numpy as np
from scipy import fft

from hpcphase.arrays import Complexes, Floats


class Sidebands:
    """For a waveform on an even grid of one cycle, and δθ up to ``order`` + 1/2 cycles a cycle.

    With ``damping``, δθ is shrunk where the waveform's slope, in radians, is not well above it.
    """

    def __init__(self, waveform: Floats, order: int, damping: float = 0.0) -> None:
        points = len(waveform)
        terms = fft.fft(waveform.astype(float), norm="forward")
        slope = 2j * np.pi * fft.fftfreq(points, 1 / points) * terms  # by the phase in turns
        shifted = slope[(np.arange(points)[:, None] - np.arange(-order, order + 1)) % points]
        self._design = np.column_stack([np.eye(points)[0], terms, shifted])
        adjoint = self._design.conj().T
        ridge = np.append([0, 0], np.full(2 * order + 1, (2 * np.pi * damping) ** 2)) + 1e-12
        self._inverse = np.linalg.solve(adjoint @ self._design + np.diag(ridge), adjoint)

    def phase_error(self) -> float:
        """The root mean square of δθ, in radians, under white noise of unit size."""
        return 2 * np.pi * float(np.linalg.norm(self._inverse[2:]) / np.sqrt(len(self._design)))

    def speed_error(self) -> Floats:
        """The same of its derivative by θ, at each point of the cycle."""
        points, order = len(self._design), len(self._inverse[2:]) // 2
        frequencies = 2j * np.pi * np.arange(-order, order + 1)
        waves = frequencies * np.exp(np.outer(np.arange(points) / points, frequencies))
        return np.linalg.norm(waves @ self._inverse[2:], axis=1) / np.sqrt(points)

    def noise(self, residual: Floats) -> float:
        """The size of the white noise that would leave as much of the residual unexplained."""
        spectrum = _by_harmonic(residual)
        projection = (self._design @ self._inverse).astype(np.complex64)
        left = np.linalg.norm(spectrum - projection @ spectrum)
        rows, unknowns = self._design.shape
        return float(left / residual.size * np.sqrt(rows / (rows - unknowns)))

    def solve(self, residual: Floats) -> tuple[Floats, Floats, Floats]:
        """δb, δa, and δθ in turns. All are (cycle, point), as the residual is."""
        terms = self._inverse.astype(np.complex64) @ _by_harmonic(residual)
        baseline, amplitude, phase = (
            _in_time(part, residual.shape) for part in (terms[:1], terms[1:2], terms[2:])
        )
        return baseline, amplitude, phase


def _by_harmonic(values: Floats) -> Complexes:
    """(k, μ): the spectrum of (cycle, point), cut at half a cycle a cycle around each harmonic."""
    cycles, points = values.shape
    return np.roll(fft.fft(values.ravel()), cycles // 2).reshape(points, cycles)


def _in_time(terms: Complexes, shape: tuple[int, ...]) -> Floats:
    """From (k, μ) with k centred on zero. The values are real, so the upper half says it all."""
    zero = len(terms) // 2 * shape[0] + shape[0] // 2
    return fft.irfft(terms.ravel()[zero:], shape[0] * shape[1]).reshape(shape)
