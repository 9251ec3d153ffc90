"""How a small deviation from a path grows along it."""

from functools import reduce

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.reduction.flow import Flow

PARTS, DEEPEST = 4, 5  # an interval is divided into so many, so many times at most
MOST_DIVIDED = 2048  # intervals at a time


def propagators(flow: Flow, path: Floats, step: float, error: float) -> Floats:
    """A matrix from each even point of the path to the next. Points are ``step`` apart in time.

    ``error`` is what is allowed in each.
    """
    size = np.ptp(path, axis=0) + 1e-3 * np.abs(path).max(axis=0) + 1e-300
    return _refined(flow, path[None], step, size, error, DEEPEST)[0]


def product(matrices: Floats) -> Floats:
    """Of successive propagators, along the first axis."""
    return reduce(np.matmul, matrices[::-1])


def _refined(
    flow: Flow, paths: Floats, step: float, size: Floats, error: float, depth: int
) -> Floats:
    """A true propagator carries the flow's own direction along. One that does not is divided."""
    matrices, rate = _hermite_simpson(flow, paths, step), flow.along(flow.rates, paths[:, ::2])
    miss = np.abs(((matrices @ rate[:, :-1, :, None])[..., 0] - rate[:, 1:]) / size).max(axis=-1)
    speed = np.abs(rate / size).max(axis=-1)
    excess = miss / (error * (speed[:, :-1] + speed[:, 1:]))
    rough = excess > np.sort(np.append(excess, np.ones(MOST_DIVIDED)))[-MOST_DIVIDED]
    if depth and rough.any():
        times = step / PARTS * np.arange(2 * PARTS + 1)
        finer = np.array([flow.path(start, times) for start in paths[:, :-1:2][rough]])
        matrices[rough] = product(
            _refined(flow, finer, times[1], size, error, depth - 1).swapaxes(0, 1)
        )
    return matrices


def _hermite_simpson(flow: Flow, paths: Floats, step: float) -> Floats:
    """It has order 4, and is stable however stiff the model is."""
    entries, slopes = flow.cell.equations.jacobian, np.zeros((*paths.shape, flow.size))
    rows, columns = np.reshape(list(entries), (-1, 2)).T.astype(int)
    slopes[..., rows, columns] = 2 * step * flow.along(list(entries.values()), paths)
    start, middle, end = slopes[:, :-1:2], slopes[:, 1::2], slopes[:, 2::2]
    identity = np.eye(flow.size)
    left = identity - end / 6 - middle @ (identity / 3 - end / 12)
    return np.linalg.solve(left, identity + start / 6 + middle @ (identity / 3 + start / 12))
