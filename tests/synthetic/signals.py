"""Phase oscillators that are sampled evenly, integrated in plain NumPy."""

from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from hpcphase import Signals
from hpcphase.arrays import Flags, Floats


def free_phases(
    rng: np.random.Generator,
    units: int,
    cycles: float,
    *,
    spread: float = 0.0,
    noise: float = 0.05,
    samples_a_cycle: float = 25,
) -> tuple[Floats, Floats]:
    """The times, and the phases (sample, unit) of uncoupled oscillators with ω near one."""
    step, length = 2 * np.pi / samples_a_cycle, int(cycles * samples_a_cycle)
    frequency = 1 + spread * rng.standard_normal(units)
    kicks = noise * np.sqrt(step) * rng.standard_normal((length, units))
    start = rng.uniform(0, 2 * np.pi, units)
    return step * np.arange(length), start + np.cumsum(frequency * step + kicks, axis=0)


def kuramoto_phases(
    rng: np.random.Generator,
    frequency: Floats,
    weight: Floats,
    cycles: float,
    *,
    alpha: float = 0.0,
    noise: Floats | float = 0.05,
    step: float = 0.25,
) -> tuple[Floats, Floats]:
    """dφ_i/dt = ω_i + Σ_j weight_ij sin(φ_j - φ_i + α) + noise, by Euler's method."""
    length = int(2 * np.pi * cycles / step)
    phases = noise * np.sqrt(step) * rng.standard_normal((length, len(frequency)))
    phases[0] = rng.uniform(0, 2 * np.pi, len(frequency))
    for now, later in pairwise(phases):
        turn = np.exp(1j * now)
        later += now + step * (frequency + (weight @ turn * np.exp(1j * alpha) / turn).imag)
    return step * np.arange(length), phases


def heart_and_breath(rng: np.random.Generator, breaths: int, depth: float) -> tuple[Floats, Floats]:
    """Seconds, and two signals. The heart runs faster by ``depth`` sin(breath) radians a second."""
    time = np.arange(0, breaths / 0.3, 0.02)
    kicks = np.sqrt(0.02) * rng.standard_normal((2, len(time)))
    breath = 2 * np.pi * 0.3 * time + 0.15 * kicks[0].cumsum()
    heart = np.cumsum(0.02 * (2 * np.pi * 1.37 + depth * np.sin(breath)) + 0.1 * kicks[1])
    return time, np.column_stack([np.sin(heart) + 0.3 * np.sin(2 * heart), np.sin(breath)])


def wide_network(
    seed: int,
    units: int,
    *,
    inputs: int = 4,
    cycles: float = 1000,
    weight: float = 0.01,
    spread: float = 0.05,
    drive: float = 0.0,
    noise: float = 0.02,
) -> tuple[Signals, Flags]:
    """Noisy sine waves of Kuramoto oscillators, and their wiring.

    With a ``drive``, a noisier, unrecorded oscillator pulls on them all with that weight.
    """
    rng = np.random.default_rng(seed)
    wiring = np.zeros((units + 1, units + 1), bool)
    for target in range(units):
        wiring[target, (target + 1 + rng.choice(units - 1, inputs, replace=False)) % units] = True
    weights = weight * wiring
    weights[:-1, -1] = drive
    frequency = np.append(1 + spread * rng.standard_normal(units), 1)
    kicks = 0.05 * np.append(np.ones(units), 3)
    time, phases = kuramoto_phases(
        rng, frequency, csr_array(weights), cycles, noise=kicks, step=0.5
    )
    waves = np.sin(phases[:, :-1]) + noise * rng.standard_normal((len(time), units))
    return Signals(waves, time), wiring[:-1, :-1]
