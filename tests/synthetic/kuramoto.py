"""Trials of Kuramoto's network, given as phases; and plain least squares, to compare with."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hpcphase import Signals
from hpcphase.arrays import Floats


class KuramotoTrials(NamedTuple):
    phases: Floats  # (trial, sample, unit), unwrapped
    step: float
    weight: Floats  # [target, source]

    @property
    def signals(self) -> Signals:
        trials, samples, units = self.phases.shape
        time, trial = self.step * np.arange(samples), np.repeat(np.arange(trials), samples)
        values = self.phases.reshape(-1, units) % (2 * np.pi)
        return Signals(values, np.tile(time, trials), trial=trial, kind="phases")

    @property
    def truth(self) -> pd.DataFrame:
        target, source = np.nonzero(self.weight)
        columns = {"source": source, "target": target, "weight": self.weight[target, source]}
        return pd.DataFrame(columns)


def kuramoto_trials(
    seed: int,
    *,
    units: int = 10,
    trials: int = 10,
    cycles: float = 3,
    spread: float = 0.5,
    density: float = 0.4,
    coupling: float = 0.1,
    graded: bool = False,
    alpha: float = 0.0,
    second: float = 0.0,
    noise: float = 0.0,
    colour: float = 0.0,
    measurement: float = 0.0,
    tempo: float = 0.0,
    in_step: bool = False,
    step: float = 0.1,
    euler: bool = False,
) -> KuramotoTrials:
    """dφ_i = (ω_i + Σ_j c_ij [sin(φ_j - φ_i + α) + second sin 2(φ_j - φ_i)]) dt + noise dW.

    The frequencies are normal, 1 ± ``spread``, and each differs between trials by ``tempo``. The
    noise has the correlation time ``colour``. Steps are Runge and Kutta's, unless ``euler``.
    """
    rng = np.random.default_rng(seed)
    frequency = 1 + spread * rng.standard_normal(units) + rng.normal(0, tempo, (trials, units))
    weight = coupling * (rng.random((units, units)) < density) * ~np.eye(units, dtype=bool)
    weight = weight * (rng.uniform(0.1, 2, weight.shape) if graded else 1)

    def velocity(phase: Floats) -> Floats:
        wave = np.exp(1j * phase)
        pull = np.exp(1j * alpha) * (wave @ weight.T) / wave
        return frequency + (pull + second * (wave**2 @ weight.T) / wave**2).imag

    phases = np.empty((trials, round(2 * np.pi * cycles / step), units))
    phase = rng.uniform(0, 2 * np.pi, (1 if in_step else trials, units)) + np.zeros((trials, 1))
    kept = np.exp(-step / colour) if colour else 0.0
    kick = np.sqrt((1 - kept) / (1 + kept)) * rng.standard_normal(phase.shape)
    for sample in range(phases.shape[1]):
        phases[:, sample], slope = phase, velocity(phase)
        if not euler:
            middle = velocity(phase + step / 2 * slope)
            again = velocity(phase + step / 2 * middle)
            slope = (slope + 2 * middle + 2 * again + velocity(phase + step * again)) / 6
        kick = kept * kick + (1 - kept) * rng.standard_normal(phase.shape)
        phase = phase + step * slope + noise * np.sqrt(step) * kick
    return KuramotoTrials(phases + rng.normal(0, measurement, phases.shape), step, weight)


def least_squares(made: KuramotoTrials) -> Floats:
    """[target, source]: each step's speed on a constant and sin(φ_source - φ_target)."""
    units = len(made.weight)
    phases = made.phases[:, :-1].reshape(-1, units)
    speeds, weight = (
        np.diff(made.phases, axis=1).reshape(-1, units) / made.step,
        np.empty((units, units)),
    )
    for target in range(units):
        columns = np.sin(phases - phases[:, [target]])
        columns[:, target] = 1
        weight[target] = np.linalg.lstsq(columns, speeds[:, target])[0]
    return weight * ~np.eye(units, dtype=bool)
