"""Oscillators as imperfect sensors see them. Each comes with its true [target, source]."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.signal import lfilter

from hpcphase import Signals
from hpcphase.arrays import Flags, Floats
from tests.synthetic.signals import kuramoto_phases
from tests.synthetic.wiring import random_wiring

STEP = 0.25  # about 25 samples a cycle
WAVES = {
    "sine": np.sin,
    "inverted": lambda phase: -np.sin(phase),
    "skewed": lambda phase: np.sin(phase) + 0.35 * np.sin(2 * phase + 1) + 0.15 * np.sin(3 * phase),
    "square": lambda phase: np.tanh(3 * np.sin(phase)),
    "spiky": lambda phase: 3 * np.exp(12 * (np.cos(phase) - 1)),
}


def network(
    rng: np.random.Generator,
    units: int,
    *,
    inputs: int = 0,
    cycles: float = 500,
    strength: float = 0.015,
    spread: float = 0.1,
    phase_noise: float = 0.05,
) -> tuple[Floats, Flags]:
    """Phases (sample, unit) and wiring. Frequencies lie evenly within 1 ± spread, in any order."""
    frequency = 1 + spread * rng.permutation(np.linspace(-1, 1, units))
    weight = strength * random_wiring(units, inputs, rng)
    phases = kuramoto_phases(rng, frequency, weight, cycles, noise=phase_noise, step=STEP)[1]
    return phases, weight > 0


def sources(
    rng: np.random.Generator,
    units: int,
    *,
    waves: Sequence[str] = ("sine",),
    wander: float = 0.0,
    **settings: Any,
) -> tuple[Floats, Flags]:
    """The `network` as waves, used in turn. Amplitudes vary by ``wander``, over some ten cycles."""
    phases, truth = network(rng, units, **settings)
    values = np.column_stack([WAVES[waves[k % len(waves)]](it) for k, it in enumerate(phases.T)])
    memory = np.exp(-STEP / (20 * np.pi))
    slow = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(values.shape), 0)
    return values * np.exp(wander * slow), truth


def leak_matrix(rng: np.random.Generator, units: int, share: float, layout: str) -> Floats:
    """[channel, oscillator]: ``share`` of each "neighbour" on a ring, or of the "next" one only.

    "dense" has a random part of every other, as much in all as two neighbours give.
    """
    ahead = np.roll(np.eye(units), 1, axis=1)
    dense = rng.random((units, units)) * (1 - np.eye(units))
    dense *= np.sqrt(min(units - 1, 2)) / np.linalg.norm(dense, axis=1, keepdims=True)
    pattern = {"neighbour": np.maximum(ahead, ahead.T), "next": ahead, "dense": dense}[layout]
    return np.eye(units) + share * pattern


def as_recorded(rng: np.random.Generator, values: Floats, noise: float, gains: float) -> Signals:
    """With each sensor's own noise, and then gains of up to a factor ``gains`` either way."""
    values = values + noise * rng.standard_normal(values.shape)
    gain = gains ** rng.uniform(-1, 1, values.shape[1])
    return Signals(values * gain, STEP * np.arange(len(values)))


def crosstalk(
    seed: int,
    units: int = 8,
    share: float = 0.2,
    *,
    layout: str = "neighbour",
    noise: float = 0.02,
    gains: float = 1.0,
    **settings: Any,
) -> tuple[Signals, Flags]:
    """Give ``inputs=1`` for real links. One seed has the same oscillators at any ``share``."""
    rng = np.random.default_rng(seed)
    values, truth = sources(rng, units, **settings)
    return as_recorded(rng, values @ leak_matrix(rng, units, share, layout).T, noise, gains), truth


def common_average(
    seed: int,
    units: int = 8,
    *,
    dropped: int = 0,
    share: float = 0.0,
    noise: float = 0.02,
    gains: float = 1.0,
    **settings: Any,
) -> tuple[Signals, Flags]:
    """Channels less their mean, after any crosstalk. The last ``dropped`` are then left out."""
    signals, truth = crosstalk(seed, units, share, noise=noise, gains=gains, **settings)
    values, kept = signals.values, slice(units - dropped)
    values -= values.mean(axis=1, keepdims=True)
    return Signals(values[:, kept], signals.time), truth[kept, kept]


def common_electrode(
    seed: int, units: int = 8, size: float = 0.5, *, noise: float = 0.02, **settings: Any
) -> tuple[Signals, Flags]:
    """Channels less a reference electrode, which sees an oscillator of its own at this ``size``."""
    rng = np.random.default_rng(seed)
    values, truth = sources(rng, units, **settings)
    cycles = len(values) * STEP / (2 * np.pi) + 1
    phase = kuramoto_phases(rng, np.array([1.01]), np.zeros((1, 1)), cycles, step=STEP)[1]
    return as_recorded(rng, values - size * np.sin(phase[: len(values)]), noise, 1.0), truth


def seen_twice(
    seed: int,
    units: int = 4,
    *,
    wave: str = "skewed",
    delay: float = 0.0,
    noise: float = 0.05,
    gains: float = 3.0,
    inputs: int = 1,
    **settings: Any,
) -> tuple[Signals, Flags]:
    """Sinusoids, and a last channel that sees the first oscillator again, as another ``wave``.

    That channel has no true links. With a ``delay``, in cycles, it is a follower and no copy.
    """
    rng = np.random.default_rng(seed)
    phases, truth = network(rng, units, inputs=inputs, **settings)
    time = STEP * np.arange(len(phases))
    again = WAVES[wave](np.interp(time - 2 * np.pi * delay, time, phases[:, 0]))
    truth = np.pad(truth, (0, 1))
    truth[-1, 0] = delay > 0
    return as_recorded(rng, np.column_stack([np.sin(phases), again]), noise, gains), truth


def amplitude_oscillators(
    seed: int,
    units: int = 4,
    *,
    coupling: complex = 0.02,
    attraction: float = 0.3,
    spread: float = 0.1,
    share: float = 0.0,
    inputs: int = 1,
    cycles: float = 500,
    noise: float = 0.02,
) -> tuple[Signals, Flags]:
    """Stuart-Landau oscillators, whose links move their amplitudes too, with any crosstalk.

    A disturbed amplitude returns at the rate ``attraction``. An imaginary ``coupling`` is reactive.
    """
    rng = np.random.default_rng(seed)
    turn = np.exp(1j * STEP * (1 + spread * rng.permutation(np.linspace(-1, 1, units))))
    wiring = random_wiring(units, inputs, rng)
    kicks = rng.standard_normal((int(2 * np.pi * cycles / STEP), units, 2)) @ [1, 1j]
    states, now = np.empty_like(kicks), np.exp(2j * np.pi * rng.random(units))
    for step, kick in enumerate(0.03 * np.sqrt(STEP) * kicks):
        pull = attraction / 2 * (1 - np.abs(now) ** 2) * now + coupling * (wiring @ now)
        states[step] = now = turn * (now + STEP * pull + kick)
    values = states.real @ leak_matrix(rng, units, share, "neighbour").T
    return as_recorded(rng, values, noise, 1.0), wiring > 0
