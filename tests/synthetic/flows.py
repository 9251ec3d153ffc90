"""Phase oscillators whose coupling changes in time, or is a function of two or three phases."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hpcphase import Signals, Spikes
from hpcphase.arrays import Floats
from tests.synthetic.wiring import random_wiring

TURN = 2 * np.pi
Speed = Callable[[float, Floats], Floats]  # of the time and the phases (unit, run)


class Run(NamedTuple):
    time: Floats
    phases: Floats  # (sample, unit)

    def as_phases(self) -> Signals:
        return Signals(self.phases, rate=1 / self.time[1], kind="phases")

    def as_signals(self, noise: float = 0.0, seed: int = 0) -> Signals:
        errors = noise * np.random.default_rng(seed).standard_normal(self.phases.shape)
        return Signals(np.sin(self.phases) + errors, rate=1 / self.time[1])

    def as_spikes(self) -> Spikes:
        trains = [
            np.interp(TURN * np.arange(2, it[-1] // TURN), np.maximum.accumulate(it), self.time)
            for it in self.phases.T
        ]
        return Spikes(
            np.concatenate(trains), np.repeat(np.arange(len(trains)), [*map(len, trains)])
        )


def integrate(
    seed: int, speed: Speed, noise: Floats, duration: float, step: float, runs: int = 1
) -> list[Run]:
    """By Heun's method, with all the runs at once. ``noise`` is each unit's √(2 D)."""
    rng, time = np.random.default_rng(seed), step * np.arange(round(duration / step))
    phases = rng.standard_normal((len(time), len(noise), runs))
    phases *= np.sqrt(step) * np.asarray(noise)[:, None]
    phases[0] = rng.uniform(0, TURN, phases[0].shape)
    for now, before, after in zip(time, phases, phases[1:], strict=False):
        after += before
        first = speed(now, before)
        after += step / 2 * (first + speed(now + step, after + step * first))
    return [Run(time, np.ascontiguousarray(phases[..., run])) for run in range(runs)]


def tutorial_frequency(time: Floats) -> Floats:
    return 2 - 0.5 * np.sin(TURN * 0.00151 * time)


def tutorial_weight(time: Floats) -> Floats:
    return 0.8 - 0.3 * np.sin(TURN * 0.0012 * time)


def tutorial_pair(seed: int, step: float = 0.05, runs: int = 1) -> list[Run]:
    """The example of Stankovski et al. (2014)."""

    def speed(time: float, phases: Floats) -> Floats:
        own, other = np.sin(phases)
        first = tutorial_frequency(time) + 0.8 * own + tutorial_weight(time) * other
        return np.array([first, 4.53 + 0.6 * other])

    return integrate(seed, speed, np.sqrt([0.03, 0.01]), 2000, step, runs)


def winfree_response(phase: Floats) -> Floats:
    return 1 - np.cos(phase) + 0.5 * np.sin(2 * phase)


def winfree_forcing(phase: Floats) -> Floats:
    return np.cos(phase) + 0.4 * np.cos(2 * phase)


def winfree_pair(
    seed: int,
    strengths: tuple[float, float] = (0.15, 0.0),
    periods: tuple[float, float] = (1.0, 3.7),
    *,
    noise: float = 0.1,
    duration: float = 1000,
    step: float = 0.04,
    runs: int = 1,
    response: Callable[[Floats], Floats] = winfree_response,
    forcing: Callable[[Floats], Floats] = winfree_forcing,
) -> list[Run]:
    """``strengths`` are of the link into each unit."""
    frequency, strength = TURN / np.array(periods)[:, None], np.array(strengths)[:, None]

    def speed(_: float, phases: Floats) -> Floats:
        return frequency + strength * response(phases) * forcing(phases[::-1])

    return integrate(seed, speed, np.full(2, noise), duration, step, runs)


class Network(NamedTuple):
    runs: list[Run]
    weights: Floats  # (run, target, source), to be multiplied by the course


def changing_network(
    seed: int,
    course: Callable[[float], float] = lambda _: 1.0,
    *,
    units: int = 8,
    inputs: int = 2,
    weight: float = 0.08,
    spread: float = 0.04,
    noise: float = 0.15,
    alpha: float = 0.0,
    wander: float = 0.0,
    cycles: float = 1000,
    step: float = 0.1,
    runs: int = 1,
) -> Network:
    """Kuramoto units of period near one. The ``course`` takes the share of the time that has gone.

    Each frequency also swings slowly by up to ``wander`` radians a period.
    """
    rng = np.random.default_rng([seed, 1])
    weights = weight * np.array([random_wiring(units, inputs, rng) for _ in range(runs)])
    frequency = TURN * (1 + spread * rng.standard_normal((units, runs)))
    swings, offset = rng.uniform(0.5, 3, (units, runs)), rng.uniform(0, TURN, (units, runs))
    shifted = weights * np.exp(1j * alpha)

    def speed(time: float, phases: Floats) -> Floats:
        turn = np.exp(1j * phases)
        pull = (np.einsum("rts,sr->tr", shifted, turn) * turn.conj()).imag
        drift = wander * np.sin(TURN * swings * time / cycles + offset) if wander else 0
        return frequency + drift + course(time / cycles) * pull

    return Network(integrate(seed, speed, np.full(units, noise), cycles, step, runs), weights)


def flip(share: float) -> float:
    return 1.0 if share < 0.5 else -1.0


def three_units(
    seed: int, links: float, joint: float, *, duration: float = 800, runs: int = 1
) -> list[Run]:
    """Units 1 and 2 act on unit 0 by two links, by one joint term, or by both."""
    frequency = TURN * np.array([[1.0], [1.21], [0.72]])

    def speed(_: float, phases: Floats) -> Floats:
        first, second = phases[1:] - phases[0]
        speeds = frequency + 0 * phases
        speeds[0] += links * (np.sin(first) + np.sin(second)) + joint * np.sin(first + second)
        return speeds

    return integrate(seed, speed, np.full(3, 0.12), duration, 0.05, runs)


SLICE_COUPLING = 0.6


def slice_of_cells(seed: int, during: float, noise: float, units: int = 200) -> Signals:
    """Waves that all attract each other, with another coupling and noise from time 5 to 10."""
    rng = np.random.default_rng([seed, 2])
    frequency = TURN * (1 + 0.025 * rng.standard_normal((units, 1)))

    def speed(time: float, phases: Floats) -> Floats:
        turn = np.exp(1j * phases)
        coupling = during if 5 <= time - 30 < 10 else SLICE_COUPLING
        return frequency + coupling * (turn.mean() * turn.conj()).imag

    ((time, phases),) = integrate(seed, speed, np.full(units, 0.2), 48, 1 / 24)
    time, phases = time[time >= 30] - 30, phases[time >= 30]  # once they have fallen into step
    errors = np.where((time >= 5) & (time < 10), noise, 0.1)[:, None]
    return Signals(np.sin(phases) + errors * rng.standard_normal(phases.shape), rate=24)
