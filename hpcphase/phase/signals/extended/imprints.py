"""What another rhythm does to a channel's cycles: to their peaks, and through their phase."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Complexes, Floats, Integers
from hpcphase.phase.signals.extended.model import WaveModel

HARMONICS = np.arange(1, 5)  # of the other rhythm
BLOCKS, COLUMNS = 24, 8  # whose scatter gives the errors; at which each cycle is looked at


class Imprint(NamedTuple):
    """Sizes, in the signal's unit."""

    envelope: Floats  # (2, harmonic): in the baseline and the amplitude
    error: Floats  # its standard error
    freedom: int  # of that error
    phase: float  # of all harmonics together, through the phase, and beyond chance
    misfit: float  # the same in what the model leaves unexplained, such as a change of shape
    chance: float  # the misfit that noise alone would give


class Imprints:
    """Everything is taken from one cycle to the next, so that slow drift hides nothing."""

    def __init__(self, model: WaveModel, change: Floats) -> None:
        """``change`` is the part of the phase that the model does not hold yet."""
        waveform, folding = model.waveform, model.folding
        columns = np.linspace(0, len(waveform), COLUMNS, endpoint=False).round().astype(int)
        self._times, self._within = folding.times()[:, columns].T, folding.continues()
        lead = change[:, columns].T - self._times / folding.period
        baseline, amplitude = model.envelope[:, :, 0]
        self._envelope = self._steps(np.array([baseline, amplitude * waveform.std()]))
        self._phase = self._steps(lead * model.slope()[columns, None] * model.usual)
        self._misfit = self._steps(model.misfit(change, columns).T)
        blocks = min(BLOCKS, self._within.sum() // 2)
        self._edges = np.linspace(0, self._within.sum(), blocks, endpoint=False).astype(int)

    def of(self, zeros: Floats) -> Imprint:
        """Of the rhythm whose phase is zero at these samples."""
        waves = self._steps(harmonic_waves(zeros, self._times[0], HARMONICS))
        design = np.vstack([waves.real, waves.imag])
        weights = np.linalg.pinv(design @ design.T, hermitian=True) @ design
        rows = np.vstack([self._envelope, self._misfit, self._phase])
        terms = rows @ weights.T
        left = rows - terms @ design
        scatter = np.add.reduceat(left[:, None] * weights, self._edges, axis=2)
        size, error = (
            np.hypot(*np.split(it, 2, axis=1)) for it in (terms, np.linalg.norm(scatter, axis=2))
        )
        (misfit, phase), (chance, phase_chance) = (
            np.sqrt(np.square(it[2:]).reshape(2, -1).sum(axis=1) / COLUMNS) for it in (size, error)
        )
        phase = np.sqrt(max(phase**2 - 2 * phase_chance**2, 0))
        return Imprint(size[:2], error[:2], 2 * len(self._edges) - 2, phase, misfit, chance)

    def _steps(self, rows: np.ndarray) -> np.ndarray:
        steps = np.diff(rows)[:, self._within]
        return steps - steps.mean(axis=1, keepdims=True)


def harmonic_waves(zeros: Floats, times: Floats | Integers, harmonics: Integers) -> Complexes:
    """(harmonic, ...): exp(i m φ) at the times, with φ linear between its zeros."""
    turns = (np.interp(times, zeros, np.arange(len(zeros))) % 1).astype(np.float32)
    angles = np.multiply.outer(2 * np.pi * harmonics, turns, dtype=np.float32)
    return np.cos(angles) + 1j * np.sin(angles)
