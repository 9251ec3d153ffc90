"""Phases that change speed within a cycle, and the plain regression that judges them."""

from collections.abc import Callable
from math import cos, pi, sin

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hpcphase.arrays import Complexes, Floats

Curve = Callable[[float], float]
COURSES = "sinusoid", "chirp", "random", "step"
PERIODS = 1.0, 3.7
TERMS = [(n, m) for m in (1, 2) for n in range(-2, 3)]  # of exp(i (n φ_target + m φ_source))


def winfree_pair(
    rng: np.random.Generator,
    duration: float,
    strength: float,
    response: Curve = lambda phase: -sin(phase),
    pulse: Curve = lambda phase: 1 + cos(phase),
    *,
    step: float = 0.025,
    noise: float = 0.05,
) -> Floats:
    """(sample, unit) of dφ_i/dt = ω_i + ε Z(φ_i) I(φ_j) + noise, for a fast and a slow unit."""
    one, other = rng.uniform(0, 2 * pi, 2).tolist()
    kicks = noise * np.sqrt(step) * rng.standard_normal((round(duration / step), 2))
    phases = []
    for first, second in (kicks + 2 * pi * step / np.array(PERIODS)).tolist():
        phases.append((one, other))
        near, far = one + first / 2, other + second / 2  # the midpoint rule
        one += first + step * strength * response(near) * pulse(far)
        other += second + step * strength * response(far) * pulse(near)
    return np.array(phases)


def stankovski_pair(rng: np.random.Generator, duration: float = 2000) -> Floats:
    """(sample, unit) at 100 Hz: the tutorial example of Stankovski et al. (2014)."""
    time = np.arange(0, duration, 0.01)
    frequency = 2 - 0.5 * np.sin(2 * pi * 0.00151 * time)
    strength = 0.8 - 0.3 * np.sin(2 * pi * 0.0012 * time)
    kicks = np.sqrt(0.01 * np.array([0.03, 0.01])) * rng.standard_normal((len(time), 2))
    one, other, phases = 0.0, 0.0, []
    for own, pull, first, second in np.column_stack([frequency, strength, kicks]).tolist():
        phases.append((one, other))
        one += 0.01 * (own + 0.8 * sin(one) + pull * sin(other)) + first
        other += 0.01 * (4.53 + 0.6 * sin(other)) + second
    return np.array(phases)


def wandering_phase(
    rng: np.random.Generator, course: str, depth: float, cycles: int, samples_a_cycle: float
) -> Floats:
    """Its frequency departs from the middle one by up to ``depth`` of it, on one of `COURSES`."""
    time = np.linspace(0, 1, int(cycles * samples_a_cycle))
    walk = gaussian_filter1d(rng.standard_normal(len(time)), 10 * samples_a_cycle)
    change = {
        "sinusoid": np.sin(2 * pi * (3 * time + rng.random())),
        "chirp": 2 * time - 1,
        "random": 2 * (walk - walk.min()) / np.ptp(walk) - 1,
        "step": np.sign(time - rng.uniform(0.25, 0.75)),
    }[course]
    kicks = 0.1 * rng.standard_normal(len(time)) / np.sqrt(samples_a_cycle)
    return np.cumsum(2 * pi * (1 + rng.choice([-1, 1]) * depth * change) / samples_a_cycle + kicks)


def made_uniform(phase: Floats) -> Floats:
    """By the transform of Kralemann et al. (2008), with ten harmonics."""
    orders = np.arange(1, 11)
    waves = np.exp(1j * np.outer(phase, orders))
    return phase + 2 * ((waves - 1) @ (waves.mean(axis=0).conj() / orders)).imag


def aligned(found: Floats, true: Floats) -> Floats:
    """With the zero of the true phase."""
    return found - np.angle(np.nanmean(np.exp(1j * (found - true))))


def coupling_terms(target: Floats, source: Floats, step: float, stride: int = 1) -> Complexes:
    """The coefficients of `TERMS` in dφ/dt, by least squares. Phases may be wrapped, or NaN."""
    phases = np.array([target, source])[:, ::stride]
    change = np.angle(np.exp(1j * np.diff(phases)))
    known = np.isfinite(change).all(axis=0)
    middle = (phases[:, :-1] + change / 2)[:, known]
    angles = np.array([*TERMS, (1, 0), (2, 0)]) @ middle
    design = np.vstack([np.cos(angles), np.sin(angles), np.ones(known.sum())])
    fit = np.linalg.solve(design @ design.T, design @ change[0, known]) / (step * stride)
    return fit[: len(TERMS)] - 1j * fit[len(angles) :][: len(TERMS)]


def likeness(found: Complexes, true: Complexes) -> tuple[float, float]:
    """The correlation of two surfaces, and the size of the first along the second."""
    product = np.vdot(true, found).real
    return product / np.linalg.norm(found) / np.linalg.norm(true), product / np.vdot(
        true, true
    ).real
