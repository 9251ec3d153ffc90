"""Dynamical Bayesian inference in windows, from the equations of Stankovski et al. (2014).

Each window's posterior, widened, is the next one's prior. It is vectorised, to be a fair peer.
"""

from itertools import product

import numpy as np

from tests.synthetic.flows import Run

TOLERANCE, MOST_ROUNDS = 1e-5, 500


def courses(run: Run, window: float, propagation: float, order: int) -> tuple[np.ndarray, ...]:
    """The windows' middles, and the first unit's frequency and coefficient of sin φ₂."""
    step, size = run.time[1], round(window / run.time[1])
    span = range(-order, order + 1)
    multiples = np.array([it for it in product(span, span) if it > (0, 0)])
    count = 1 + 2 * len(multiples)
    mean, precision, rows = np.zeros(2 * count), np.zeros((2 * count, 2 * count)), []
    for first in range(0, len(run.time) - size + 1, size):
        phases = run.phases[first : first + size]
        speed, angle = np.diff(phases, axis=0) / step, (phases[1:] + phases[:-1]) / 2 @ multiples.T
        cos, sin = np.cos(angle), np.sin(angle)
        basis = np.column_stack([np.ones(len(angle)), cos, sin])
        slope = [np.concatenate([[0], -it * sin.sum(0), it * cos.sum(0)]) for it in multiples.T]
        gram, moments, estimate = basis.T @ basis, basis.T @ speed, mean
        for _ in range(MOST_ROUNDS):
            residual = speed - basis @ estimate.reshape(2, -1).T
            inverse = np.linalg.inv(step / len(speed) * residual.T @ residual)
            posterior = precision + step * np.kron(inverse, gram)
            pull = precision @ mean + step * ((moments @ inverse).T.ravel() - np.ravel(slope) / 2)
            last, estimate = estimate, np.linalg.solve(posterior, pull)
            if np.sum((estimate - last) ** 2 / estimate**2) < TOLERANCE:
                break
        mean = estimate
        precision = np.linalg.inv(np.linalg.inv(posterior) + np.diag((propagation * mean) ** 2))
        sine = 1 + len(multiples) + multiples.tolist().index([0, 1])
        rows.append((run.time[first] + window / 2, mean[0], mean[sine]))
    return tuple(np.array(rows).T)
