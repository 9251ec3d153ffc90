"""The drive that gives a wanted period."""

import numpy as np

from hpcphase.errors import InputError
from hpcphase.reduction.cycle import LimitCycle, continue_cycle

MOST_SHOTS = 40


def tune(cycle: LimitCycle, period: float, tolerance: float = 1e-7) -> LimitCycle:
    """Follow the cycle by Newton's method. The adjoint gives the frequency's exact slope."""
    name, drive = cycle.cell.name, cycle.cell.drive
    if drive is None:
        raise InputError(f"The model of the cells {name!r} names no drive to set the period by.")

    def miss(candidate: LimitCycle) -> float:
        return 2 * np.pi / period - 2 * np.pi / candidate.period

    stride = 1.0
    for _ in range(MOST_SHOTS):
        if abs(cycle.period / period - 1) < tolerance:
            return cycle
        slope = float(cycle.response_to(drive).mean())
        if slope == 0 or stride < 1e-3:
            break
        value = cycle.cell.parameters[drive] + stride * miss(cycle) / slope
        moved = continue_cycle(cycle.cell.changed({drive: value}), cycle)
        if moved and abs(miss(moved)) < abs(miss(cycle)):
            cycle, stride = moved, min(2 * stride, 1)
        else:
            stride /= 4
    raise InputError(
        f"Found no drive that gives the cells {name!r} a period of {period:g}. The nearest was "
        f"{cycle.period:.5g}, at {drive} = {cycle.cell.parameters[drive]:.6g}."
    )
