"""The drive that gives a wanted period."""

import numpy as np

from hpcphase.errors import InputError
from hpcphase.reduction.cycle import LimitCycle, continue_cycle

MAX_ITERATIONS = 40


def tune(cycle: LimitCycle, period: float, tolerance: float = 1e-7) -> LimitCycle:
    """Adjust the drive by damped Newton steps. The adjoint gives the exact dω/d(drive)."""
    name, drive = cycle.cell.name, cycle.cell.drive
    if drive is None:
        raise InputError(f"The model of the cells {name!r} names no drive to set the period by.")

    def frequency_error(candidate: LimitCycle) -> float:
        return 2 * np.pi / period - 2 * np.pi / candidate.period

    damping = 1.0
    for _ in range(MAX_ITERATIONS):
        if abs(cycle.period / period - 1) < tolerance:
            return cycle
        slope = float(cycle.response_to(drive).mean())
        if slope == 0 or damping < 1e-3:
            break
        value = cycle.cell.parameters[drive] + damping * frequency_error(cycle) / slope
        moved = continue_cycle(cycle.cell.changed({drive: value}), cycle)
        if moved and abs(frequency_error(moved)) < abs(frequency_error(cycle)):
            cycle, damping = moved, min(2 * damping, 1)
        else:
            damping /= 4
    raise InputError(
        f"Found no drive that gives the cells {name!r} a period of {period:g}. The nearest was "
        f"{cycle.period:.5g}, at {drive} = {cycle.cell.parameters[drive]:.6g}."
    )
