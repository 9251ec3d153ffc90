"""Spikes of coupled phase oscillators, by the Euler-Maruyama method."""

import numpy as np

from hpcphase.arrays import Complexes, Floats, Integers, kernel
from hpcphase.recordings.spikes import Spikes


def simulate_phase_oscillators(
    frequency: Floats,
    cos: Floats,
    sin: Floats,
    noise: float,
    duration: float,
    rng: np.random.Generator,
    *,
    steps_a_cycle: int = 200,
) -> Spikes:
    """Integrate dφ_i/dt = ω_i + Σ_j Γ_ij(φ_j - φ_i) + ξ_i, with <ξ(t) ξ(s)> = 2 D δ(t - s).

    ``cos`` and ``sin`` are (target, source, harmonic), and ``noise`` is D. Times are ms. A unit
    fires when its phase first reaches each multiple of 2π.
    """
    terms = cos - 1j * sin
    targets, sources = np.nonzero(terms.any(axis=-1))
    step = 2 * np.pi / float(frequency.mean()) / steps_a_cycle
    links = targets, sources, terms[targets, sources]
    time, unit = _integrate(
        frequency, *links, np.sqrt(2 * noise * step), step, int(duration / step), rng
    )
    return Spikes(time, unit, time_unit="ms")


@kernel
def _integrate(
    frequency: Floats,
    targets: Integers,
    sources: Integers,
    terms: Complexes,
    kick: float,
    step: float,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Floats, Integers]:
    phase = 2 * np.pi * rng.random(len(frequency))
    times, units = [], []
    for tick in range(steps):
        phasor = np.exp(1j * phase)
        speed = frequency.copy()
        for link in range(len(targets)):
            difference = phasor[sources[link]] * np.conj(phasor[targets[link]])
            power = difference
            for harmonic in range(terms.shape[1]):
                speed[targets[link]] += (terms[link, harmonic] * power).real
                power *= difference
        for unit in range(len(phase)):
            change = speed[unit] * step + kick * rng.standard_normal()
            phase[unit] += change
            if phase[unit] >= 2 * np.pi:
                phase[unit] -= 2 * np.pi
                times.append((tick + 1 - phase[unit] / change) * step)
                units.append(unit)
    return np.array(times), np.array(units)
