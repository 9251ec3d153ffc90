"""Random networks with their truth, for the tests and the benchmarks."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hpcphase.arrays import Floats
from hpcphase.recordings.spikes import Spikes
from tests.synthetic.integrate_and_fire import simulate_integrate_and_fire
from tests.synthetic.phase_oscillators import simulate_phase_oscillators
from tests.synthetic.wiring import random_wiring

PERIOD = 31.0  # ms
HARMONIC_SIZES = np.array([1, 0.4, 0.15])


class Example(NamedTuple):
    spikes: Spikes
    truth: pd.DataFrame

    def save(self, folder: str | Path) -> None:
        """As ``spikes.csv`` and ``truth.csv``."""
        table = {
            "unit": np.array(self.spikes.units)[self.spikes.unit_index],
            "time_ms": self.spikes.time,
        }
        pd.DataFrame(table).to_csv(Path(folder, "spikes.csv"), index=False)
        self.truth.to_csv(Path(folder, "truth.csv"), index=False)


def phase_network(
    seed: int,
    *,
    units: int = 24,
    inputs: int = 4,
    cycles: float = 1000,
    coupling: float = 0.003,
    jitter: float = 0.03,
    shapes: int | None = 1,
    inhibitory: float = 0.0,
    steps_a_cycle: int = 200,
) -> Example:
    """Oscillators whose frequencies scatter by a tenth, and whose own periods vary by ``jitter``.

    Sources take turns among a number of random ``shapes``; with None, each link has its own.
    """
    rng = np.random.default_rng(seed)
    weights = coupling * _signed_wiring(units, inputs, 0.3, inhibitory, rng)
    family = (
        np.arange(units**2).reshape(units, units) if shapes is None else np.arange(units) % shapes
    )
    forms = HARMONIC_SIZES * np.exp(
        2j * np.pi * rng.random((family.max() + 1, len(HARMONIC_SIZES)))
    )
    # A first harmonic near sin ψ - cos ψ makes a positive weight an advance.
    forms[0, 0] = np.exp(1j * rng.uniform(0.55, 0.95) * np.pi)
    terms = weights[..., None] * forms[family]
    frequency = 2 * np.pi / PERIOD * (1 + 0.1 * np.clip(rng.standard_normal(units), -2.5, 2.5))
    noise = (2 * np.pi * jitter) ** 2 / (2 * PERIOD)
    spikes = simulate_phase_oscillators(
        frequency, terms.real, terms.imag, noise, cycles * PERIOD, rng, steps_a_cycle=steps_a_cycle
    )
    truth = _edges(weights)
    for index, term in enumerate(terms[weights != 0].T, start=1):
        truth[f"cos_{index}"], truth[f"sin_{index}"] = term.real, term.imag
    return Example(spikes, truth)


def neuron_network(
    seed: int,
    *,
    units: int = 48,
    inputs: int = 6,
    cycles: float = 1000,
    coupling: float = 0.35,
    noise: float = 0.11,
    inhibitory: float = 0.25,
    **shared_drive: Any,
) -> Example:
    """Integrate-and-fire cells with graded weights, of which the last few are inhibitory."""
    rng = np.random.default_rng(seed)
    weights = coupling * _signed_wiring(units, inputs, 0.35, inhibitory, rng)
    drive = 19.6 + 0.8 * rng.standard_normal(units)
    spikes = simulate_integrate_and_fire(
        drive, weights, noise, cycles * PERIOD, rng, **shared_drive
    )
    return Example(spikes, _edges(weights))


def _signed_wiring(
    units: int, inputs: int, spread: float, inhibitory: float, rng: np.random.Generator
) -> Floats:
    sign = np.where(np.arange(units) < units * (1 - inhibitory), 1, -1)
    return random_wiring(units, inputs, rng, spread=spread) * sign


def _edges(weights: Floats) -> pd.DataFrame:
    target, source = np.nonzero(weights)
    return pd.DataFrame({"source": source, "target": target, "weight": weights[target, source]})
