"""The courses that a change may take, and the one that the evidence prefers."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from hpcphase.arrays import Floats
from hpcphase.estimators.dynamic.smoother import Information

# The root mean square of a change, in standard errors of a constant. Each is as likely.
SIZES = np.geomspace(2, 2000, 19)
# A drift's power in the l-th cosine falls as (1 + (l / corner)²)^-steepness. The first is about a
# random walk, and the others are smoother.
RANDOM_WALK = 1, 0.5
DRIFTS = RANDOM_WALK, (2, 2.0), (2, 6.0), (4, 10.0)
MOST_COSINES, MOST_SWITCHES = 48, 8
NEGLIGIBLE = 1e-3  # probability of a switch at some time


class Course(NamedTuple):
    log_evidence: float  # against no change
    factor: Floats  # (part, mode)


def log_mean_exp(values: Floats) -> float:
    top = values.max()
    return float(top + np.log(np.mean(np.exp(values - top))))


@cache
def cosines(parts: int, most: int) -> Floats:
    """(part, l): the slowest, each with a mean of zero and a mean square of one."""
    angle = np.outer(np.arange(parts) + 0.5, np.arange(1, min(most + 1, parts))) * np.pi / parts
    return np.sqrt(2) * np.cos(angle)


@cache
def switches(parts: int) -> Floats:
    """(part, time): a step of two at each boundary, about its mean."""
    steps = 2.0 * (np.arange(parts)[:, None] > np.arange(parts - 1))
    return steps - steps.mean(axis=0)


def drift_spectrum(count: int, steepness: float, corner: float) -> Floats:
    """The standard deviation of each cosine, for a drift of unit size."""
    power = (1 + (np.arange(1, count + 1) / corner) ** 2) ** -float(steepness)
    return np.sqrt(power / power.sum())


def evidence_of_each(precision: Floats, score: Floats, sizes: Floats) -> Floats:
    """(size, ...): the log Bayes factor of a normal amount with each standard deviation."""
    variance = sizes.reshape(-1, *[1] * score.ndim) ** 2
    gain = variance * np.maximum(precision, 0)
    return (variance * score**2 / (1 + gain) - np.log1p(gain)) / 2


def evidence_of_drift(precision: Floats, score: Floats, spectrum: Floats, sizes: Floats) -> Floats:
    """(size, ...), from the information on the cosines. One decomposition serves every size."""
    values, vectors = np.linalg.eigh(precision * np.outer(spectrum, spectrum))
    rotated = np.einsum("...lm,...l->...m", vectors, score * spectrum)
    return evidence_of_each(values, rotated, sizes).sum(axis=-1)


def best_course(information: Information, error: float) -> Course:
    """From the information on each part's value. ``error`` is that of a constant."""
    basis, sizes = cosines(len(information.score), MOST_COSINES), error * SIZES
    precision, score = basis.T @ information.precision @ basis, information.score @ basis
    courses = [_switching(information, sizes)]
    for drift in DRIFTS:
        spectrum = drift_spectrum(len(score), *drift)
        evidence = evidence_of_drift(precision, score, spectrum, sizes)
        size = np.exp(softmax(evidence) @ np.log(sizes))
        courses.append(
            Course(log_mean_exp(evidence) - np.log(len(DRIFTS)), basis * spectrum * size)
        )
    return max(courses, key=lambda it: it.log_evidence)


def _switching(information: Information, sizes: Floats) -> Course:
    """Switches are added one at a time, and each is spread over the times at which it may be."""
    steps = switches(len(information.score))
    precision, score = steps.T @ information.precision @ steps, information.score @ steps
    found: list[tuple[int, float]] = []  # each one's most likely time, and its variance

    def evidence_beside(others: list[tuple[int, float]]) -> Floats:
        times = [time for time, _ in others]
        cross, prior = precision[times], np.diag([1 / variance for _, variance in others])
        fitted = np.linalg.solve(cross[:, times] + prior, cross)
        left = np.diag(precision) - np.sum(cross * fitted, axis=0)
        return evidence_of_each(left, score - score[times] @ fitted, sizes)

    totals = [0.0]
    while len(found) < min(MOST_SWITCHES, len(score)) and max(totals) in totals[-2:]:
        evidence = evidence_beside(found)
        size, time = np.unravel_index(evidence.argmax(), evidence.shape)
        found.append((int(time), sizes[size] ** 2))
        totals.append(totals[-1] + log_mean_exp(evidence) - np.log(2))
    found, variance = found[: 1 + np.argmax(totals[1:])], np.zeros(len(score))
    for index in range(len(found)):
        evidence = evidence_beside(found[:index] + found[index + 1 :])
        chance = softmax(evidence).sum(axis=0)
        found[index] = int(chance.argmax()), found[index][1]
        variance += found[index][1] * chance * (chance > NEGLIGIBLE)
    return Course(max(totals[1:]), (steps * np.sqrt(variance))[:, variance > 0])
