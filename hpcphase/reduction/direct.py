"""The PRC by the direct method, from small simulated pulses, as a check on the adjoint."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.errors import InputError
from hpcphase.execution.communicator import Communicator
from hpcphase.reduction.cycle import LimitCycle
from hpcphase.simulation.engine import Engine
from hpcphase.simulation.network import Network
from hpcphase.simulation.populations import Group
from hpcphase.simulation.pulses import spikes_after_pulses

PHASES = 32
SHIFT = 0.02  # radians: roughly the largest phase shift that a pulse should cause
SETTLED = 0.01  # the fraction of the slowest transient that may remain
MOST_CYCLES = 2000


class DirectPrc(NamedTuple):
    phase: Floats
    asymptotic: Floats  # the asymptotic phase shift, in radians per unit of the marker
    next_spike: Floats  # the same, but measured at the first spike after the pulse
    settled: bool


def direct_response(cycle: LimitCycle, dt: float, *, tables: bool) -> DirectPrc:
    """Give a pulse of each sign at each phase. The central difference has second-order error."""
    cell, marker = cycle.cell, cycle.flow.marker
    size = SHIFT / max(np.abs(cycle.prc[:, marker]).max(), 2 / np.ptp(cycle.path[:, marker]))
    slowest = cycle.multipliers.max(initial=SETTLED)
    cycles = 2 + int(np.log(SETTLED) / np.log(slowest))

    # The pulses fall on whole steps, at the centres of equal parts of the cycle.
    half_part = int(max(np.ceil(cycle.period / dt / PHASES), 16))
    steps, dt = half_part * (1 + 2 * np.arange(PHASES)), cycle.period / (2 * PHASES * half_part)
    start = dict(zip(cell.variables, cycle.orbit.start, strict=True))
    group = Group(cell, 0, 2 * PHASES, {}, start, {}, cell.marker)
    engine, sizes = (
        Engine(Network([group], dt, tables=tables), Communicator()),
        np.repeat([size, -size], PHASES),
    )
    try:
        spikes = spikes_after_pulses(engine, np.tile(steps, 2), sizes, min(cycles, MOST_CYCLES))
    except InputError:  # the simulation blew up, but the adjoint is still valid
        spikes = np.full((2 * PHASES, 1), np.nan)
    response = (spikes[PHASES:] - spikes[:PHASES]) * dt * np.pi / cycle.period / size
    phase = 2 * np.pi * steps * dt / cycle.period
    return DirectPrc(phase, response[:, -1], response[:, 0], cycles <= MOST_CYCLES)
