"""Spikes of leaky integrate-and-fire cells with delayed synaptic currents. Units are ms and mV."""

import numpy as np

from hpcphase.arrays import Floats, Integers, kernel
from hpcphase.recordings.spikes import Spikes

STEP, MEMBRANE, SYNAPSE, REFRACTORY, THRESHOLD = 0.05, 20.0, 2.0, 2.0, 15.0
SHORTEST_DELAY, LONGEST_DELAY = 20, 50  # steps


def simulate_integrate_and_fire(
    drive: Floats,
    weights: Floats,
    noise: float,
    duration: float,
    rng: np.random.Generator,
    *,
    shared_sd: float = 0.0,
    shared_time: float = 100.0,
    groups: int = 1,
) -> Spikes:
    """Cells reset to zero and relax toward ``drive``; 19.6 gives a period of about 31 ms.

    A spike moves a target by ``weights[target, source]`` in all. ``noise`` is in mV per √ms. Each
    of the ``groups`` shares an Ornstein-Uhlenbeck drive, of the given size and correlation time.
    """
    delays = rng.integers(SHORTEST_DELAY, LONGEST_DELAY + 1, weights.shape)
    steps = int(duration / STEP)
    time, unit = _integrate(
        drive, weights, delays, noise, shared_sd, shared_time, groups, steps, rng
    )
    return Spikes(time, unit, time_unit="ms")


@kernel
def _integrate(
    drive: Floats,
    weights: Floats,
    delays: Integers,
    noise: float,
    shared_sd: float,
    shared_time: float,
    groups: int,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Floats, Integers]:
    n_cells, slots = len(drive), LONGEST_DELAY + 1
    voltage, current = THRESHOLD * rng.random(n_cells), np.zeros(n_cells)
    arriving, awake_at, shared = np.zeros((slots, n_cells)), np.zeros(n_cells), np.zeros(groups)
    leak = STEP / shared_time
    times, units = [], []
    for tick in range(steps):
        for group in range(groups):
            shared[group] += (
                shared_sd * np.sqrt(2 * leak) * rng.standard_normal() - leak * shared[group]
            )
        for cell in range(n_cells):
            current[cell] += (arriving[tick % slots, cell] - STEP * current[cell]) / SYNAPSE
            arriving[tick % slots, cell] = 0
            if tick * STEP < awake_at[cell]:
                continue
            relaxation = (drive[cell] + shared[cell % groups] - voltage[cell]) / MEMBRANE
            voltage[cell] += STEP * (relaxation + current[cell])
            voltage[cell] += noise * np.sqrt(STEP) * rng.standard_normal()
            if voltage[cell] >= THRESHOLD:
                voltage[cell], awake_at[cell] = 0, tick * STEP + REFRACTORY
                times.append(tick * STEP)
                units.append(cell)
                for target in range(n_cells):
                    arriving[(tick + delays[target, cell]) % slots, target] += weights[target, cell]
    return np.array(times), np.array(units)
