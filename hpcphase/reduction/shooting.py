"""The limit cycle, by Newton's method on the map from one spike to the next."""

from typing import NamedTuple

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.errors import InputError
from hpcphase.reduction.flow import Flow
from hpcphase.reduction.propagators import product, propagators

SPAN = 4096  # of the model's own steps: how far to look at a time
MOST_SPANS, MOST_SPIKES = 256, 1000  # to wait for a rhythm that shooting can close
INTERVALS = 512  # in a cycle, for the slope of the map
CLOSED = 1e-8  # of each variable's size
ATTRACTS = 1 - 1e-6  # the largest multiplier that counts as stable


class NoLimitCycleError(InputError):
    def __init__(self, flow: Flow, reason: str) -> None:
        cell = flow.cell
        drive = f" at {cell.drive} = {cell.parameters[cell.drive]:.6g}" if cell.drive else ""
        super().__init__(f"The cells {cell.name!r} have no limit cycle{drive}: {reason}")


class Orbit(NamedTuple):
    start: Floats  # the state at a spike
    period: float


def find_orbit(flow: Flow) -> Orbit:
    """Let the cell run from its initial state, and shoot whenever its spikes have doubled."""
    cell, times = flow.cell, flow.cell.model.dt * np.arange(SPAN + 1)
    rest = cell.equations.at_rest(cell.parameters | cell.initial)
    path, armed = np.array([[rest[x] for x in cell.variables]], float), False
    spikes, next_try, low, high = list[float](), 3, np.inf, -np.inf
    for span in range(MOST_SPANS):
        path = flow.path(_wound_back(flow, path[-1]), times, tolerance=1e-7)
        if not (np.abs(path) < 1e100).all():
            raise NoLimitCycleError(
                flow, "the state grows without bound, or stops being a number. Check the equations."
            )
        if (np.ptp(path, axis=0) <= 1e-6 * np.abs(path).max(axis=0) + 1e-8).all():
            raise NoLimitCycleError(
                flow,
                f"they come to rest at {cell.marker} = {path[-1, flow.marker].round(6) + 0:.4g}. "
                "Change the drive, the parameters or the initial state.",
            )
        marker = path[:, flow.marker]
        rises, armed = _rises(flow, marker, armed)
        if span > MOST_SPANS // 2:
            low, high = min(low, marker.min()), max(high, marker.max())
        spikes += list(span * times[-1] + times[rises])
        if len(spikes) >= next_try:
            if orbit := shoot(
                flow, _onto_threshold(flow, path[rises[-1]], times[1])[0], spikes[-1] - spikes[-2]
            ):
                return orbit
            if len(spikes) >= MOST_SPIKES:
                break
            next_try = min(2 * len(spikes), MOST_SPIKES)
    if len(spikes) >= MOST_SPIKES or (low < cell.rearm and high > cell.threshold):
        raise NoLimitCycleError(
            flow,
            "they spike, but settle to no stable cycle of one spike. They may burst (then set "
            "'rearm' below the troughs within a burst), be chaotic, have a conserved quantity, or "
            "keep whatever amplitude they start with.",
        )
    raise NoLimitCycleError(
        flow,
        f"{cell.marker} stays between {low:.4g} and {high:.4g}, and a spike must rise from below "
        f"{cell.rearm:.4g} to {cell.threshold:.4g}. If it does oscillate, move the threshold.",
    )


def shoot(flow: Flow, start: Floats, period: float) -> Orbit | None:
    """The stable orbit near a guess, or None."""
    identity, miss, slope = np.eye(flow.size), np.inf, None
    for _ in range(20):
        if (returned := _next_spike(flow, start, period)) is None:
            return None
        end, period, size = returned
        earlier, miss = miss, np.abs((end - start) / size).max()
        if slope is None or not CLOSED <= miss <= earlier / 8:  # else the old slope still serves
            slope = _return_slope(flow, start, end, period)
        if slope is None:
            return None
        if miss < CLOSED:
            stable = np.abs(np.linalg.eigvals(slope)).max() < ATTRACTS
            return Orbit(start, period) if stable else None
        start = start + np.linalg.lstsq(identity - slope, end - start, rcond=1e-12)[0]
        start[flow.marker] = end[flow.marker]
    return None


def _next_spike(flow: Flow, start: Floats, guess: float) -> tuple[Floats, float, Floats] | None:
    """The state at the next spike, the time to it, and each variable's size on the way."""
    for reach in (1.1, 4):
        times = np.linspace(0, reach * guess, max(4096, round(reach * guess / flow.cell.model.dt)))
        path = flow.path(start, times)
        rises, _ = _rises(flow, path[:, flow.marker], armed=False)
        if len(rises):
            end, extra = _onto_threshold(flow, path[rises[0]], times[1])
            size = np.abs(path[: rises[0]]).max(axis=0) + 1e-4
            return (end, times[rises[0]] + extra, size) if np.isfinite(end).all() else None
    return None


def _return_slope(flow: Flow, start: Floats, end: Floats, period: float) -> Floats | None:
    """The derivative of the map from spike to spike."""
    times = np.linspace(0, period, 2 * INTERVALS + 1)
    with np.errstate(all="ignore"):
        monodromy = product(propagators(flow, flow.path(start, times), times[1], 1e-6))
        rate = flow.rate(end)
        slope = monodromy - np.outer(rate / rate[flow.marker], monodromy[flow.marker])
    return slope if np.isfinite(slope).all() else None


def _rises(flow: Flow, marker: Floats, armed: bool) -> tuple[Integers, bool]:
    """The last point before each spike, and whether the cell ends ready for another."""
    cell = flow.cell
    if cell.model.angle:
        turns = np.maximum.accumulate(marker // cell.threshold)
        return np.flatnonzero(np.diff(turns) > 0), True
    side = np.select([marker >= cell.threshold, marker < cell.rearm], [1, -1], 0)
    side[0] = -1 if armed or side[0] < 0 else 1
    points = np.flatnonzero(side)
    return points[1:][np.diff(side[points]) > 0] - 1, bool(side[points[-1]] < 0)


def _onto_threshold(flow: Flow, state: Floats, within: float) -> tuple[Floats, float]:
    """From a state that spikes ``within`` some time: the state at the spike, and the time to it."""
    state, threshold, time = _wound_back(flow, state), flow.cell.threshold, 0.0
    for _ in range(4):  # each narrows the bracket 256 times
        times = np.linspace(0, 1.01 * within, 257)
        path = flow.path(state, times)
        last = max(int(np.argmax(np.append(path[:, flow.marker], np.inf) >= threshold)) - 1, 0)
        state, time, within = path[last], time + times[last], times[1]
    state[flow.marker] = 0 if flow.cell.model.angle else threshold
    return state, time


def _wound_back(flow: Flow, state: Floats) -> Floats:
    state = state.copy()
    if flow.cell.model.angle:
        state[flow.marker] %= flow.cell.threshold
    return state
